#include "kernels/ops/stretch/resample.h"

#include <cmath>
#include <numbers>

#include "kernels/design/window.h"

namespace spectrail {
namespace {

constexpr double kAttenuationDb = 90;
constexpr int kTapMultiple = 16;
// Straight lines between this many phases of a cycle at the stop-band's edge err by -95 dB.
constexpr double kPhasesInCycle = 512;

struct SincKey {
  double step;
  double pass;
  double stop;

  bool operator==(const SincKey&) const = default;

  // By Kaiser's formulas, as the window's parameter is.
  int tap_count() const {
    const double taps = (kAttenuationDb - 7.95) / (2.285 * 2 * std::numbers::pi * (stop - pass));
    return static_cast<int>(std::ceil(taps / kTapMultiple)) * kTapMultiple;
  }

  SincPlan plan() const {
    const int taps = tap_count();
    const int phases = step == std::floor(step) ? 1 : 2 + static_cast<int>(kPhasesInCycle * stop);
    const std::vector<double> window =
        make_window({"kaiser", 0.1102 * (kAttenuationDb - 8.7), true}, taps * phases + 1);
    SincPlan made{{step, taps, phases}};
    for (int phase = 0; phase <= phases; ++phase) {
      for (int tap = 0; tap < taps; ++tap) {
        const int at = (tap + 1) * phases - phase;
        const double x =
            std::numbers::pi * (pass + stop) * (static_cast<double>(at) / phases - taps / 2.0);
        made.taps.push_back(
            static_cast<float>((pass + stop) * (x == 0 ? 1 : std::sin(x) / x) * window[at]));
      }
    }
    return made;
  }
};

}  // namespace

RingBuffer& resample(Flow& flow, RingBuffer& samples, double step, double pass, double stop) {
  const SincKey key{step, pass, stop};
  const double row_step = kSincRowSamples * step;
  const Count rows{&samples, [=](int64_t size) {
                     return static_cast<int64_t>(static_cast<double>(size) / row_step) + 1;
                   }};
  const int half = key.tap_count() / 2;
  const Tap near{&samples, static_cast<int64_t>(row_step) + 2 * int64_t{half} + 3,
                 [=](int64_t row) { return SincRow(step, row).centre - half; }};
  return flow.compute(rows, {near}, stage_of(key));
}

}  // namespace spectrail
