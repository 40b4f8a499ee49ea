// What the analysis and the synthesis of noise share: frames that are further apart than the
// model's, and rows of band powers on their way between the two.
#pragma once

#include <array>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/sines/model.h"

namespace spectrail {

// Hann frames, with one centred on every `stride`-th frame of a model.
struct NoiseFrames {
  NoiseFrames(const SinesModel& model, int frame_length);

  bool operator==(const NoiseFrames&) const = default;

  int hop() const { return stride * model_hop; }
  MelBank bank() const;
  // In bins, of which those at both ends count half.
  std::vector<double> band_widths() const;
  // With this sum of squares.
  std::vector<float> window(double energy) const;

  // Enough that each of the model's frames lies between two.
  Count count(const Count& model_frames) const;

  // Each band's mean square.
  RingBuffer& measure(Flow& flow, const Count& model_frames, RingBuffer& sound) const;
  // The mean of the model's rows, under a squared Hann window of `width` of them.
  RingBuffer& pool(Flow& flow, const Count& model_frames, RingBuffer& rows, double width) const;
  // As measure() would weigh them.
  RingBuffer& pool(Flow& flow, const Count& model_frames, RingBuffer& rows) const {
    return pool(flow, model_frames, rows, static_cast<double>(length) / model_hop);
  }
  // Back to the model's frames, along straight lines.
  RingBuffer& spread(Flow& flow, const Count& model_frames, RingBuffer& rows) const;

  NoiseShape shape;
  std::vector<double> hz;
  int64_t band_count;
  int sample_rate_hz;
  int model_hop;
  int length;
  int stride;
};

// Narrow bands need long frames to keep them apart. The wide ones get short frames, and stay crisp.
struct NoiseLayers {
  explicit NoiseLayers(const SinesModel& model);

  std::array<NoiseFrames, 2> layers;
  std::vector<int> layer_of_band;
  // Frames so long that next to nothing leaks from band to band.
  NoiseFrames survey;
};

// Of the narrow bands.
int noise_frame_length(const SinesModel& model);

}  // namespace spectrail
