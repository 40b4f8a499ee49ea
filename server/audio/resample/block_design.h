// soxr's filter, for our own FFT. It is measured, as soxr's answer to one impulse.
#pragma once

#include <memory>
#include <vector>

#include "kernels/cpu/fft_plan.h"
#include "kernels/ops/flow/flow.h"
#include "server/audio/resample/resampler.h"

namespace spectrail::audio {

struct BlockDesign {
  // Null unless the ratio's terms are small and smooth, as those of the usual rates are.
  static std::shared_ptr<const BlockDesign> of(RateRatio ratio);

  explicit BlockDesign(RateRatio own_ratio);

  const ResamplePlan& plan() const { return std::get<ResamplePlan>(stage->plan); }

  // Each of soxr's stages drops what rings before the start, which no one filter does. So a clip's
  // first samples come from soxr itself, by way of this many of its input.
  int64_t start_input_count() const { return 2 * lead; }
  int64_t start_output_count() const { return ratio.output_count(lead); }

  RateRatio ratio;
  int64_t lead;  // the input that a block has before the time of its first output
  SharedStage stage;
  cpu::RealFftPlan forward;
  cpu::RealFftPlan inverse;
};

// In input samples, to either side. Beyond that, the impulse response is 140 dB down.
int64_t filter_reach(RateRatio ratio);

std::vector<float> through_soxr(std::span<const float> input, RateRatio ratio, int channel_count);

// The flow's input at the other rate, as a Resampler would give it.
RingBuffer& resample_in_flow(Flow& flow, const BlockDesign& design);

}  // namespace spectrail::audio
