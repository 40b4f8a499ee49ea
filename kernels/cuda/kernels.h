// The CUDA kernels. Each launch covers a whole ragged batch, and finds a row's file in the table of
// runs. An empty output array is one that is not wanted.
#pragma once

#include <cuda_runtime.h>

#include "kernels/backend/plans.h"
#include "kernels/backend/ragged.h"
#include "kernels/cuda/device_array.h"

namespace spectrail::cuda {

struct Rows {
  DeviceArray<const Run> runs;
  int64_t count;
};

// Samples to windowed FFT inputs. Rows of `frames` past the batch's are zeroed.
struct CutFrames {
  Rows rows;
  Framing framing;
  Conditioning conditioning;
  DeviceArray<const float> samples;
  DeviceArray<const float> window;
  DeviceArray<float> frames;
  DeviceArray<float> energies;  // one for each row
  DeviceArray<float> maxima;    // one for each run; only reset here
};

// Spectra to power, mel, log-mel and each run's maximum.
struct ReduceSpectra {
  Rows rows;
  int bin_count;
  bool magnitude;
  LogCurve log;
  DeviceArray<const float2> spectra;
  DeviceArray<const MelBand> bands;
  DeviceArray<const float> weights;
  DeviceArray<float> spectrogram;
  DeviceArray<float> mel;
  DeviceArray<float> log_mel;
  DeviceArray<float> maxima;
};

// Log-mel rows, packed end to end, to floored ones and to MFCCs.
struct FloorAndDct {
  Rows rows;
  int band_count;
  DeviceArray<const float> log_mel;
  DeviceArray<const float> clip_maxima;  // one for each run, or empty for no floor
  float log_mel_depth;
  float mfcc_depth;
  DeviceArray<const float> dct;
  DeviceArray<const float> energies;  // if given, their logs replace MFCC 0
  LogCurve log;
  DeviceArray<float> floored;
  DeviceArray<float> mfcc;
};

// Ragged rows of bins to the inverse FFT's input. Rows of `spectra` past the batch's are zeroed.
struct PackSpectra {
  Rows rows;
  Framing framing;
  DeviceArray<const float> input;
  DeviceArray<float2> spectra;
};

// Inverse FFTs to windowed, overlap-added sums.
struct GatherOverlaps {
  Rows rows;
  Framing framing;
  DeviceArray<const float> input;  // for the sums that each run starts from
  DeviceArray<const float> frames;
  DeviceArray<const float> window;
  DeviceArray<float> sums;
};

cudaError_t launch(const CutFrames& work, cudaStream_t stream);
cudaError_t launch(const ReduceSpectra& work, cudaStream_t stream);
cudaError_t launch(const FloorAndDct& work, cudaStream_t stream);
cudaError_t launch(const PackSpectra& work, cudaStream_t stream);
cudaError_t launch(const GatherOverlaps& work, cudaStream_t stream);

}  // namespace spectrail::cuda
