// The kernels of the row plans. As in kernels.h, each launch covers a whole ragged batch.
#pragma once

#include "kernels/backend/row_plans.h"
#include "kernels/cuda/kernels.h"

namespace spectrail::cuda {

// What every one of them reads and writes.
struct RowArrays {
  Rows rows;
  DeviceArray<const float> input;
  DeviceArray<float> output;
};

struct PickPeaks {
  static constexpr int kAllRows = -1;

  RowArrays batch;
  PeakRule rule;
  DeviceArray<const float2> spectra;
  DeviceArray<const float> emphasis;
  DeviceArray<int32_t> keys;  // scratch, with room for each bin
  int choice;                 // it takes the rows that have this in their second view
};

struct LinkPeaks {
  RowArrays batch;
  LinkRule rule;
};

struct RunOscillators {
  RowArrays batch;
  OscillatorPlan plan;
};

// These two fill an inverse FFT's input, with zeros in the rows past the batch's.
struct DrawLobes {
  RowArrays batch;
  Framing framing;
  int slot_count;
  double bins_per_hz;
  DeviceArray<const float> lobes;
  DeviceArray<float2> spectra;
};
struct DrawNoise {
  RowArrays batch;
  Framing framing;
  int band_count;
  DeviceArray<const BinShares> shares;
  DeviceArray<float2> spectra;
};

// Likewise, and it gives each row its frame's power.
struct WhitenSpectra {
  RowArrays batch;
  int bin_count;
  int lag_bin_count;
  DeviceArray<const float2> spectra;
  DeviceArray<const MelBand> bands;
  DeviceArray<const float> weights;
  DeviceArray<const BinShares> shares;
  DeviceArray<const float> taper;
  DeviceArray<float2> whitened;
};
struct PickPeriods {
  RowArrays batch;
  int lag_fft_size;
  float lag_rate_hz;
  int first_lag;
  DeviceArray<const LagWeights> lags;
  DeviceArray<const float> correlations;
};

// Element i of a row's workspace is at i * row count + row, so that threads which each solve a row
// touch neighbouring addresses.
struct Prediction {
  RowArrays batch;
  PredictionRule rule;
  int hop;
  int64_t row_floats;
  DeviceArray<const float> window;
  DeviceArray<double> workspace;
};
struct CorrelateFrames {
  Prediction of;
  DeviceArray<double> chain;  // two frames for each row, if the order is above a warp's size
};
struct SolvePredictors {
  Prediction of;
};
struct DrawEnvelopes {
  Prediction of;
  DeviceArray<const double> turns;
  DeviceArray<const float> scales;
};

struct SmoothSpectra {
  RowArrays batch;
  float min_power;
  int rounds;
  DeviceArray<const float2> spectra;
  DeviceArray<const float> cosines;
  DeviceArray<const float> widths;
  DeviceArray<const float> lifter;
  DeviceArray<float> cepstra;  // scratch
};

struct Reshaping {
  RowArrays batch;
  ReshapeRule rule;
  Framing framing;
};
// Both fill an FFT's input, with zeros in the rows past the batch's.
struct WindowRows {
  Reshaping of;
  DeviceArray<const float> window;
  DeviceArray<float> frames;
};
struct ReshapeSpectra {
  Reshaping of;
  DeviceArray<const float2> spectra;
  DeviceArray<float2> reshaped;
};

cudaError_t launch(const WindowRows& work, cudaStream_t stream);
cudaError_t launch(const ReshapeSpectra& work, cudaStream_t stream);
cudaError_t launch(const PickPeaks& work, cudaStream_t stream);
cudaError_t launch(const LinkPeaks& work, cudaStream_t stream);
cudaError_t launch(const RunOscillators& work, cudaStream_t stream);
cudaError_t launch(const DrawLobes& work, cudaStream_t stream);
cudaError_t launch(const DrawNoise& work, cudaStream_t stream);
cudaError_t launch(const WhitenSpectra& work, cudaStream_t stream);
cudaError_t launch(const PickPeriods& work, cudaStream_t stream);
cudaError_t launch(const CorrelateFrames& work, cudaStream_t stream);
cudaError_t launch(const SolvePredictors& work, cudaStream_t stream);
cudaError_t launch(const DrawEnvelopes& work, cudaStream_t stream);
cudaError_t launch(const SmoothSpectra& work, cudaStream_t stream);

}  // namespace spectrail::cuda
