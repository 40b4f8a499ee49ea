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

// Convolution: before, between and after its FFTs. Rows past the batch's are zeroed.
struct CutBlocks {
  Rows rows;
  ConvolutionPlan plan;
  DeviceArray<const float> input;
  DeviceArray<float> frames;
};
struct ApplyResponses {
  Rows rows;
  int n_fft;
  DeviceArray<const float> input;
  DeviceArray<float2> spectra;
};
struct KeepTails {
  ConvolutionPlan plan;
  DeviceArray<const float> frames;
  DeviceArray<float> samples;
};

cudaError_t launch(const CutFrames& work, cudaStream_t stream);
cudaError_t launch(const ReduceSpectra& work, cudaStream_t stream);
cudaError_t launch(const FloorAndDct& work, cudaStream_t stream);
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
cudaError_t launch(const KeepTails& work, cudaStream_t stream);

}  // namespace spectrail::cuda
