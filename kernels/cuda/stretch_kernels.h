// The kernels of the row plans whose frames lie unevenly.
#pragma once

#include "kernels/cuda/row_kernels.h"

namespace spectrail::cuda {

// What the vocoder's kernels share. They run in the order of their structs.
struct Vocoding {
  RowArrays batch;
  VocoderRule rule;
  int bin_total;
  DeviceArray<float2> bins;       // of all layers, for each channel of each frame
  DeviceArray<float> powers;      // of each frame, over its channels
  DeviceArray<float2> rotations;  // likewise: each bin's Rotation, and then its angle and its gain
};

// These three run for each layer. Rows of `frames` past the batch's are zeroed.
struct CutLayer {
  Vocoding of;
  int index;
  Layer layer;
  DeviceArray<const float> windows;
  DeviceArray<float> frames;
};
struct GatherLayer {
  Vocoding of;
  Layer layer;
  DeviceArray<const float2> spectra;
};
struct FindRotations {
  Vocoding of;
  Layer layer;
};

struct AccumulatePhases {
  Vocoding of;
  DeviceArray<const MelBand> ranges;
  DeviceArray<const float> shares;
};
struct RotateBins {
  Vocoding of;
};
struct FoldLayers {
  Vocoding of;
  DeviceArray<const float> folds;
  DeviceArray<float2> spectra;
};
struct JoinHops {
  Vocoding of;
  DeviceArray<const float> frames;
  DeviceArray<const float> fade;
};

struct SplicePieces {
  RowArrays batch;
  SolaRule rule;
};

struct Interpolate {
  RowArrays batch;
  SincRule rule;
  DeviceArray<const float> taps;
};

cudaError_t launch(const CutLayer& work, cudaStream_t stream);
cudaError_t launch(const GatherLayer& work, cudaStream_t stream);
cudaError_t launch(const FindRotations& work, cudaStream_t stream);
cudaError_t launch(const AccumulatePhases& work, cudaStream_t stream);
cudaError_t launch(const RotateBins& work, cudaStream_t stream);
cudaError_t launch(const FoldLayers& work, cudaStream_t stream);
cudaError_t launch(const JoinHops& work, cudaStream_t stream);
cudaError_t launch(const SplicePieces& work, cudaStream_t stream);
cudaError_t launch(const Interpolate& work, cudaStream_t stream);

}  // namespace spectrail::cuda
