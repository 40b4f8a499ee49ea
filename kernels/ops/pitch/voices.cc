// By repeated estimation and removal, after Klapuri.
#include "kernels/ops/pitch/voices.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/pitch/pitch.h"
#include "kernels/ops/sines/peaks.h"

namespace spectrail {
namespace {

constexpr double kVoiceWindowS = 0.093;
constexpr double kVoteReachS = 0.05;
constexpr int kMaxVoteReachFrames = 32;

}  // namespace

void validate(const VoiceSpec& spec) {
  validate(PitchSpec{.min_hz = spec.min_hz, .max_hz = spec.max_hz});
  require_within(option::pitch::kMaxVoices, spec.max_count);
}

Outlet find_voices(Flow& flow, const VoiceSpec& spec, const FrameGrid& grid, int sample_rate_hz) {
  const int length =
      std::clamp(2 * static_cast<int>(kVoiceWindowS * sample_rate_hz / 2), 32, kMaxPeakFftSize / 2);
  const PartialSpec picking{.max_count = maps::EstimateVoices::kPeakCount,
                            .threshold_db = -90,
                            .max_hz = std::max(6000.0, 3 * spec.max_hz),
                            .window = WindowSpec{"hann"},
                            .window_length = length,
                            .n_fft = fast_fft_size(1.9 * length)};
  RingBuffer& peaks = find_peaks(flow, picking, PeakMeasure::kParabola, grid, sample_rate_hz);
  const Count frames = grid.count(flow.input);
  const maps::EstimateVoices estimate{spec.max_count, static_cast<float>(spec.min_hz),
                                      static_cast<float>(spec.max_hz)};
  RingBuffer& estimates = flow.map(frames, {rows_of(peaks, 3 * int64_t{picking.max_count})},
                                   estimate.row_floats(), estimate);
  const int reach =
      std::min(static_cast<int>(std::lround(kVoteReachS * sample_rate_hz / grid.hop())),
               kMaxVoteReachFrames);
  RingBuffer& voices =
      flow.map(frames, {rows_of(estimates, estimate.row_floats(), reach, reach)}, spec.max_count,
               maps::VoteOnVoices{spec.max_count, reach, estimate.row_floats()});
  return vectors(voices, spec.max_count);
}

}  // namespace spectrail
