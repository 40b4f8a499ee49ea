#include "kernels/design/synthesis_window.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/window.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kMaxReachHops = 16;
constexpr double kMaxKaiserBeta = 14;

// A windowed sinc that passes through the channels' own samples. Under a window that fits the FFT
// it stops short of the frame's next period, so that no time aliasing enters.
SynthesisWindow make_interpolator(int window_length, int n_fft, int hop) {
  const int centre = window_length / 2;
  if (hop == 1) return {{1}, centre};
  const int room = window_length > n_fft ? kMaxWindowLength : n_fft - centre - 1;
  const int reach = std::min(kMaxReachHops * hop, room);
  const double beta = std::min(kMaxKaiserBeta, 1.5 * reach / hop);
  return {make_window({.name = "kaiser", .parameter = beta, .symmetric = true, .portnoff = true},
                      2 * reach + 1, hop),
          centre - reach};
}

}  // namespace

SynthesisWindow make_synthesis_window(InverseMethod method, std::span<const double> analysis,
                                      int n_fft, int hop) {
  const int length = static_cast<int>(analysis.size());
  if (method == InverseMethod::kSummation) return make_interpolator(length, n_fft, hop);
  require(length <= n_fft,
          "a window of {} samples aliases in an FFT of {}, which only summation can undo", length,
          n_fft);
  if (method == InverseMethod::kOverlapAdd) return {std::vector<double>(length, 1), 0};
  return {{analysis.begin(), analysis.end()}, 0};
}

double time_aliasing(const SynthesisWindow& synthesis, std::span<const double> analysis, int n_fft,
                     int hop) {
  const int64_t length = std::ssize(analysis);
  const int64_t span = std::ssize(synthesis.samples);
  if (length <= n_fft) return 0;
  const int64_t periods = (length + span) / n_fft;
  double worst = 0;
  for (int64_t phase = 0; phase < std::min<int64_t>(hop, span); ++phase) {
    double own = 1e-300;
    double strays = 0;
    for (int64_t period = -periods; period <= periods; ++period) {
      double gain = 0;
      for (int64_t n = phase; n < span; n += hop) {
        const int64_t at = synthesis.offset + n + period * n_fft;
        if (at >= 0 && at < length) gain += synthesis.samples[n] * analysis[at];
      }
      (period == 0 ? own : strays) += gain * gain;
    }
    worst = std::max(worst, strays / own);
  }
  return std::sqrt(worst);
}

}  // namespace spectrail
