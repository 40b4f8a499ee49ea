#include "kernels/ops/sines/render.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/design/window.h"

namespace spectrail {
namespace {

struct OscillatorKey {
  int slot_count;
  int hop;
  double hop_s;

  bool operator==(const OscillatorKey&) const = default;
  OscillatorPlan plan() const { return {slot_count, hop, hop_s}; }
};

// Of each inverse FFT, the two hops at its centre are freed of the lobes' window and cross-faded.
struct LobeKey {
  int slot_count;
  int hop;
  int sample_rate_hz;

  bool operator==(const LobeKey&) const = default;

  LobePlan plan() const {
    const int n_fft = fast_fft_size(std::max(32, 4 * hop));
    const std::vector<double> window = make_window({"blackman-harris"}, n_fft);
    const std::vector<double> fade = make_window({"hann"}, 2 * hop);
    LobePlan made{{.framing = {n_fft, 2 * hop, hop}, .fft_offset = n_fft - hop},
                  slot_count,
                  static_cast<double>(n_fft) / sample_rate_hz};
    for (int n = 0; n < 2 * hop; ++n) {
      made.inverse.window.push_back(
          static_cast<float>(fade[n] / window[n_fft / 2 - hop + n] / n_fft));
    }
    const Spectrum transform = sample_transform(window, n_fft / 2, int64_t{kLobeSteps} * n_fft);
    for (int step = 0; step <= kLobeSteps; ++step) {
      for (int j = 1 - kLobeBins / 2; j <= kLobeBins / 2; ++j) {
        made.lobes.push_back(static_cast<float>(transform[std::abs(j * kLobeSteps - step)].real()));
      }
    }
    return made;
  }
};

// The rows, with one more before them and two more after.
RingBuffer& extend_ends(Flow& flow, const SinesModel& model, RingBuffer& partials) {
  const int64_t slots = model.slot_count;
  const int64_t width = kPartialFields * slots;
  const auto extend = [=, &partials, hop_s = model.hop_s(), top_hz = model.sample_rate_hz / 2.0F](
                          int64_t row, std::span<const float* const> taps, float* output) {
    const int64_t frame = std::clamp<int64_t>(row - 1, 0, partials.size() / width - 1);
    std::copy_n(taps[0] + (frame - row + 3) * width, width, output);
    float* const hz = output + kFrequency * slots;
    float* const amplitudes = output + kAmplitude * slots;
    for (int64_t slot = 0; slot < slots; ++slot) {
      amplitudes[slot] = hz[slot] < top_hz ? amplitudes[slot] : 0;
      hz[slot] = hz[slot] < top_hz ? hz[slot] : 0;
    }
    for (int64_t slot = 0; slot < slots && frame != row - 1; ++slot) {
      const double cycles = static_cast<double>(row - 1 - frame) * hop_s * hz[slot];
      output[kPhase * slots + slot] += static_cast<float>(wrap_cycles(cycles) / kCyclesPerRadian);
    }
  };
  return flow.map(count_of(partials, width, 3), {rows_of(partials, width, 3)}, width, extend);
}

}  // namespace

Tap render_partials(Flow& flow, const SinesModel& model, RingBuffer& partials) {
  const int64_t width = int64_t{kPartialFields} * model.slot_count;
  RingBuffer& rows = extend_ends(flow, model, partials);
  if (!model.rendering.by_inverse_fft) {
    return rows_of(
        flow.compute(count_of(partials, width), rows_of(rows, width, 0, 3),
                     stage_of(OscillatorKey{model.slot_count, model.hop, model.hop_s()})),
        model.hop);
  }
  // The first hop of the sums lies before frame 0.
  const auto from_second = [](int64_t size) {
    return [=](int64_t row) { return (row + 1) * size; };
  };
  RingBuffer& sums =
      flow.compute(count_of(partials, width, 1), {&rows, width, from_second(width)},
                   stage_of(LobeKey{model.slot_count, model.hop, model.sample_rate_hz}));
  return {&sums, model.hop, from_second(model.hop)};
}

}  // namespace spectrail
