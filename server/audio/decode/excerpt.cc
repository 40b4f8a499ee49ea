#include "server/audio/decode/excerpt.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/support/error.h"

namespace spectrail::audio {
namespace {

// Manifests round their durations.
constexpr double kRoundingSlackS = 0.1;

class Excerpt final : public Decoder {
 public:
  Excerpt(std::unique_ptr<Decoder> whole, const Segment& segment)
      : segment_(segment),
        whole_(std::move(whole)),
        format_(whole_->format()),
        first_(samples_in(segment.offset_s) + segment.first_sample),
        end_(segment.sample_count ? first_ + *segment.sample_count
             : segment.duration_s ? first_ + samples_in(*segment.duration_s)
                                  : INT64_MAX),
        next_(first_) {
    require(end_ > first_, "the duration is under one sample");
  }

  Format format() const override { return format_; }
  std::string codec() const override { return whole_->codec(); }
  bool can_skip() override { return whole_->can_skip(); }

  void read(int64_t count, std::vector<float>& samples) override {
    samples.clear();
    while (samples.empty() && next_ < end_) {
      // Each part of a joined file is another chance to skip.
      const int64_t start = position_ == next_ ? next_ : whole_->seek(next_);
      whole_->read(std::min(count, end_ - start), samples);
      position_ = start + std::ssize(samples) / format_.channel_count;
      if (samples.empty()) {
        require(next_ > first_, "the sound ends before the offset, {} s", seconds_of(first_));
        sound_end_ = std::min(sound_end_, start);
        return;
      }
      samples.resize((std::min(position_, end_) - start) * format_.channel_count);
      const int64_t early_count = std::min(next_, position_) - start;
      samples.erase(samples.begin(), samples.begin() + early_count * format_.channel_count);
      next_ = std::max(next_, position_);
    }
  }

  int64_t seek(int64_t sample) override {
    next_ = first_ + sample;
    return sample;
  }

  DamageLog damage() const override {
    DamageLog own = whole_->damage().within(first_, end_);
    if (end_ != INT64_MAX && !segment_.may_be_shorter &&
        sound_end_ < end_ - samples_in(kRoundingSlackS)) {
      own.add(sound_end_,
              Damage{"", fmt::format("the sound ends {:.3f} s into a duration of {} s",
                                     seconds_of(sound_end_ - first_),
                                     segment_.duration_s.value_or(seconds_of(end_ - first_)))});
    }
    return own;
  }

 private:
  double seconds_of(int64_t count) const {
    return static_cast<double>(count) / format_.sample_rate_hz;
  }

  int64_t samples_in(double seconds) const {
    require_within("an offset or duration in seconds", seconds, 0, 1e9);
    return std::llround(seconds * format_.sample_rate_hz);
  }

  Segment segment_;
  std::unique_ptr<Decoder> whole_;
  Format format_;
  // These count the whole's samples.
  int64_t first_;
  int64_t end_;
  int64_t next_;
  int64_t position_ = -1;  // of the whole, once that is known
  int64_t sound_end_ = INT64_MAX;
};

}  // namespace

std::unique_ptr<Decoder> open_excerpt(std::unique_ptr<Decoder> whole, const Segment& segment) {
  return std::make_unique<Excerpt>(std::move(whole), segment);
}

bool reaches(Decoder& excerpt, int64_t sample) {
  constexpr int64_t kReadCount = 4096;
  std::vector<float> samples;
  excerpt.seek(sample);
  excerpt.read(kReadCount, samples);
  return !samples.empty();
}

}  // namespace spectrail::audio
