#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "kernels/ops/block_feed.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"

namespace spectrail {

// An FIR filter for each keyframe. Their taps are made when they are reached.
struct FirSequence {
  std::vector<int64_t> times;  // in samples
  Fade fade = Fade::kInput;
  int length = 0;  // the most taps
  int delay = 0;   // the tap at time 0
  std::function<std::vector<double>(int key)> taps;
};

class ConvolutionStage : public Stage {
 public:
  explicit ConvolutionStage(FirSequence sequence);
  void run(Backend& backend, std::span<Operation* const> operations) const override;

  // As the back end takes it.
  std::vector<float> make_response(int key) const;

  const FirSequence firs;
  const ConvolutionPlan plan;
  const Crossfade crossfade;
  const std::vector<float> first_response;
};

// Samples in; the filtered "waveform" out, as long as the input or, with `keep_tail`, until the
// last tap has rung out. The results must outlive the operation.
std::unique_ptr<Operation> make_convolution(std::shared_ptr<const ConvolutionStage> stage,
                                            bool keep_tail, Channels channels, Results& results);

}  // namespace spectrail
