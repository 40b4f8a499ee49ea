#include "kernels/ops/sines/render.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/design/dft.h"
#include "kernels/design/window.h"
#include "kernels/formulas/maps/all.h"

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
  return flow.map(
      count_of(partials, width, 3), {rows_of(partials, width, 3)}, width,
      maps::ExtendPartials{slots, model.hop_s(), static_cast<float>(model.sample_rate_hz) / 2},
      {.length = count_of(partials, width)});
}

}  // namespace

Tap render_partials(Flow& flow, const SinesModel& model, RingBuffer& partials) {
  const int64_t width = int64_t{kPartialFields} * model.slot_count;
  RingBuffer& rows = extend_ends(flow, model, partials);
  if (!model.rendering.by_inverse_fft) {
    return rows_of(
        flow.compute(count_of(partials, width), {rows_of(rows, width, 0, 3)},
                     stage_of(OscillatorKey{model.slot_count, model.hop, model.hop_s()})),
        model.hop);
  }
  // The first hop of the sums lies before frame 0.
  RingBuffer& sums =
      flow.compute(count_of(partials, width, 1), {columns_of(rows, width, width, width)},
                   stage_of(LobeKey{model.slot_count, model.hop, model.sample_rate_hz}));
  return columns_of(sums, model.hop, model.hop, model.hop);
}

}  // namespace spectrail
