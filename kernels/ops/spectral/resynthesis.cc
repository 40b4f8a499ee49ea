#include "kernels/ops/spectral/resynthesis.h"

#include <algorithm>
#include <complex>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {

SoundLength SoundLength::of_input(Flow& flow, const Framing& framing, int64_t frame_floats,
                                  std::optional<int64_t> given) {
  flow.parts.input_checks.emplace_back([=](std::span<const float> rows, int64_t first) {
    const int64_t count = (first + std::ssize(rows)) / frame_floats;
    require(given || count > 0, "the STFT has no frames");
    if (!given) return;
    const int64_t wanted = framing.frame_count(*given);
    require(rows.empty() ? count == wanted : count <= wanted,
            "a length of {} samples takes {} frames, but the STFT has {}; correct the length or "
            "leave it out",
            *given, wanted, rows.empty() ? std::to_string(count) : "more");
  });
  return {framing, flow.input, frame_floats, given};
}

SoundLength SoundLength::of_samples(const RingBuffer& samples, const Framing& framing) {
  return {framing, samples, 0, std::nullopt};
}

std::optional<int64_t> SoundLength::known() const {
  if (given_ || !source_->is_closed()) return given_;
  if (frame_floats_ == 0) return source_->size();
  const int64_t frames = source_->size() / frame_floats_;
  // The frames of full padding go on past the end.
  const int64_t hops = framing_.padding == Padding::kFull ? 0 : frames;
  return std::max(framing_.shortest_signal(frames), framing_.window_start(hops));
}

WindowSums::WindowSums(std::vector<double> window, int hop) : weights{std::ssize(window), hop} {
  for (const double value : window) peak = std::max(peak, std::abs(value));
  for (int64_t n = std::ssize(window) - 1 - hop; n >= 0; --n) window[n] += window[n + hop];
  table = Table::resident(window);
}

Table roots_of_unity(int count) {
  std::vector<std::complex<float>> roots;
  roots.reserve(count);
  for (int k = 0; k < count; ++k) roots.emplace_back(root_of_unity(k, count));
  return Table::resident(roots);
}

RingBuffer& heterodyne(Flow& flow, RingBuffer& frames, const Framing& framing, int sign,
                       const Table& roots) {
  const int64_t width = 2 * int64_t{framing.bin_count()};
  return flow.map(count_of(frames, width), {rows_of(frames, width)}, width,
                  maps::Heterodyne{framing, sign}, {roots});
}

}  // namespace spectrail
