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

// Samples to windowed FFT inputs.
struct Framer {
  Rows rows;
  Framing framing;
  Conditioning conditioning;
  DeviceArray<const float> samples;
  DeviceArray<const float> window;
  DeviceArray<float> energies;  // one for each row
};

struct Bands {
  DeviceArray<const MelBand> ranges;
  DeviceArray<const float> weights;
  int lane_count;  // that share one: a power of two
};

// Spectra to the features up to log-mel, and each row's largest log-mel value.
struct Reduction {
  bool magnitude;
  float power_offset;
  LogCurve log;
  Bands bands;
  DeviceArray<float2> stft;
  DeviceArray<float> spectrogram;
  DeviceArray<float> mel;
  DeviceArray<float> log_mel;
  DeviceArray<float> maxima;
};

inline bool can_fuse(int n_fft, int band_count) {
  return (n_fft == 400 || n_fft == 512 || n_fft == 1024 || n_fft == 2048) &&
         band_count <= n_fft / 2;
}

struct AnalyzeFrames {
  Framer framer;
  Reduction reduction;
  DeviceArray<const float2> roots;  // n_fft of unity
};

// The same in two parts, around cuFFT. Rows of `frames` past the batch's are zeroed.
struct CutFrames {
  Framer framer;
  DeviceArray<float> frames;
};
struct ReduceSpectra {
  Reduction reduction;
  int64_t row_count;
  int bin_count;
  DeviceArray<const float2> spectra;
};

// Log-mel rows to MFCCs.
struct FloorAndDct {
  Rows rows;
  int band_count;
  DeviceArray<const float> log_mel;  // end to end; if empty, the runs are as FloorPlan says
  float depth;
  DeviceArray<const float> dct;
  DeviceArray<const float> energies;  // if given, their logs replace MFCC 0
  LogCurve log;
  DeviceArray<float> mfcc;
};

struct ApplyKernels {
  int bin_count;
  DeviceArray<const MelBand> kernels;
  DeviceArray<const Bin> weights;
  DeviceArray<const float2> spectra;
  DeviceArray<float> magnitudes;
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
  int fft_offset;
  DeviceArray<const float> input;  // for the sums that each run starts from; if empty, zeros
  DeviceArray<const float> frames;
  DeviceArray<const float> window;
  DeviceArray<float> sums;
};

// Brings each bin to its target level, or scales it as its mel bands must be.
struct ProjectSpectra {
  Rows rows;
  Framing framing;
  int row_floats;
  bool magnitude;
  DeviceArray<const float> input;
  DeviceArray<const BinShares> shares;
  DeviceArray<const float> mel;  // the spectra's own
  DeviceArray<float2> spectra;
};

// Overlap-added sums to the signals that the next round starts from.
struct AdvanceSignals {
  Rows rows;
  Framing framing;
  Stride stride;
  bool first;  // the signals are not written yet
  DeviceArray<const float> input;
  DeviceArray<const ClipPlace> places;
  DeviceArray<const float> sums;
  DeviceArray<float> reached;
  DeviceArray<float> signals;
};

// What the filter bank's kernels share. Frames past the batch's, up to padded_count, are zeros.
struct BandFrames {
  Rows rows;
  int64_t padded_count;
  int n_fft;
  int hop;
  int sample_floats;
  int row_points;
  int frame_points;
  DeviceArray<const BandSlot> slots;
  DeviceArray<const BandFilter> filters;
  DeviceArray<const float> skirts;
  DeviceArray<const float> turns;
  DeviceArray<float2> spectra;  // each frame, transformed in place
  DeviceArray<float2> stack;    // each band of each frame, likewise
};

// Analysis: samples to `spectra`, those to `stack`, and that to rows.
struct LoadBandFrames {
  BandFrames frames;
  DeviceArray<const float> samples;
};
struct FoldBands {
  BandFrames frames;
};
struct StoreBandRows {
  BandFrames frames;
  DeviceArray<float2> band_rows;
};

// Synthesis: the same way back.
struct LoadBandRows {
  BandFrames frames;
  DeviceArray<const float> band_rows;
};
struct MergeBands {
  BandFrames frames;
};
struct StoreBandFrames {
  BandFrames frames;
  DeviceArray<float> samples;
};

// Convolution and resampling: before, between and after its FFTs. Rows past the batch's are zeroed.
struct CutBlocks {
  Rows rows;
  int n_fft;
  int hop;
  int skipped_floats;  // of each run's input
  DeviceArray<const float> input;
  DeviceArray<float> frames;
};
struct ApplyResponses {
  Rows rows;
  int n_fft;
  DeviceArray<const float> input;
  DeviceArray<float2> spectra;
};
struct ResizeSpectra {
  int input_size;
  int output_size;
  int64_t row_count;
  DeviceArray<const Bin> gains;
  DeviceArray<const float2> spectra;
  DeviceArray<float2> resized;
};
struct KeepSamples {
  int n_fft;
  int first;
  int count;
  DeviceArray<const float> frames;
  DeviceArray<float> samples;
};

cudaError_t launch(const AnalyzeFrames& work, cudaStream_t stream);
cudaError_t launch(const CutFrames& work, cudaStream_t stream);
cudaError_t launch(const ReduceSpectra& work, cudaStream_t stream);
cudaError_t launch(const FloorAndDct& work, cudaStream_t stream);
cudaError_t launch(const ApplyKernels& work, cudaStream_t stream);
cudaError_t launch(const PackSpectra& work, cudaStream_t stream);
cudaError_t launch(const GatherOverlaps& work, cudaStream_t stream);
cudaError_t launch(const ProjectSpectra& work, cudaStream_t stream);
cudaError_t launch(const AdvanceSignals& work, cudaStream_t stream);
cudaError_t launch(const LoadBandFrames& work, cudaStream_t stream);
cudaError_t launch(const FoldBands& work, cudaStream_t stream);
cudaError_t launch(const StoreBandRows& work, cudaStream_t stream);
cudaError_t launch(const LoadBandRows& work, cudaStream_t stream);
cudaError_t launch(const MergeBands& work, cudaStream_t stream);
cudaError_t launch(const StoreBandFrames& work, cudaStream_t stream);
cudaError_t launch(const CutBlocks& work, cudaStream_t stream);
cudaError_t launch(const ApplyResponses& work, cudaStream_t stream);
cudaError_t launch(const ResizeSpectra& work, cudaStream_t stream);
cudaError_t launch(const KeepSamples& work, cudaStream_t stream);

}  // namespace spectrail::cuda
