#include "kernels/ops/framer.h"

#include <algorithm>
#include <utility>

namespace spectrail {

void append_to_planes(std::span<const float> interleaved, std::span<std::vector<float>> planes) {
  const size_t channels = planes.size();
  if (channels == 1) {
    planes[0].insert(planes[0].end(), interleaved.begin(), interleaved.end());
    return;
  }
  const size_t count = interleaved.size() / channels;
  for (size_t c = 0; c < channels; ++c) {
    std::vector<float>& plane = planes[c];
    const size_t kept = plane.size();
    plane.resize(kept + count);
    for (size_t n = 0; n < count; ++n) plane[kept + n] = interleaved[n * channels + c];
  }
}

Framer::Framer(const Framing& framing, int channel_count)
    : framing_(framing), tails_(channel_count) {}

void Framer::push(std::span<const float> interleaved) {
  if (interleaved.empty()) return;
  discard_used();
  sample_count_ += std::ssize(interleaved) / std::ssize(tails_);
  append_to_planes(interleaved, tails_);
}

void Framer::push_in_place(std::span<const float> interleaved) {
  const bool follows =
      !in_place_.empty() && interleaved.data() == in_place_.data() + in_place_.size();
  if (tails_.size() > 1 || (sample_count_ > 0 && !follows)) {
    push(interleaved);
    return;
  }
  in_place_ = {follows ? in_place_.data() : interleaved.data(),
               in_place_.size() + interleaved.size()};
  sample_count_ = std::ssize(in_place_);
}

void Framer::push_zeros(int64_t count) {
  discard_used();
  sample_count_ += count;
  for (std::vector<float>& tail : tails_) tail.resize(tail.size() + count);
}

int64_t Framer::ready_frames() const {
  return (finished_ ? framing_.frame_count(sample_count_)
                    : framing_.settled_frame_count(sample_count_)) -
         next_frame_;
}

void Framer::copy_next(int channel, int64_t frames, float* out, int64_t skipped) const {
  const std::span<const float> samples = tail(channel);
  const auto padding = [&](int64_t n) {
    return framing_.padding == Padding::kReflect
               ? samples[reflect_index(n, sample_count_) - tail_start_]
               : 0.0F;
  };
  int64_t n = framing_.window_start(next_frame_ + skipped);
  const int64_t end = n + framing_.extent(frames);
  for (; n < std::min<int64_t>(end, 0); ++n) *out++ = padding(n);
  if (const int64_t inside = std::min(end, sample_count_) - n; inside > 0) {
    out = std::copy_n(&samples[n - tail_start_], inside, out);
    n += inside;
  }
  for (; n < end; ++n) *out++ = padding(n);
}

std::span<const float> Framer::view_next(int64_t frames) const {
  const int64_t first = framing_.window_start(next_frame_);
  const int64_t count = framing_.extent(frames);
  if (tails_.size() > 1 || first < 0 || first + count > sample_count_) return {};
  return tail(0).subspan(first - tail_start_, count);
}

void Framer::discard_used() {
  append_to_planes(std::exchange(in_place_, {}), tails_);
  // Whenever the end comes, its mirror image reaches this far back.
  const int64_t mirrored = sample_count_ - framing_.pad_length() - 1;
  const int64_t used = std::min(framing_.window_start(next_frame_), mirrored) - tail_start_;
  // Waiting until half is used keeps the moves linear when pushes are tiny.
  if (2 * used < std::ssize(tails_[0])) return;
  for (std::vector<float>& tail : tails_) tail.erase(tail.begin(), tail.begin() + used);
  tail_start_ += used;
}

}  // namespace spectrail
