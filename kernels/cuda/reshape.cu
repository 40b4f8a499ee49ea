// One spectral envelope in place of another, between a forward and an inverse FFT.
#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

__device__ int64_t start_of(const Reshaping& of, int64_t row) {
  return of.framing.overlap() + input_of_row(of.batch.rows, row, of.rule.row_floats());
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    window_rows(const WindowRows work) {
  const int size = work.of.framing.n_fft;
  const int64_t row = warp_row();
  if (row * size >= work.frames.size) return;
  const bool is_real = row < work.of.batch.rows.count;
  const int64_t start = is_real ? start_of(work.of, row) + work.of.rule.frame_at() : 0;
  for (int n = lane_index(); n < size; n += kWarpSize) {
    work.frames[row * size + n] = is_real ? work.of.batch.input[start + n] * work.window[n] : 0;
  }
}

// A warp takes a row twice: for the gains and their effect on its power, and then for its level.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    reshape_spectra(const ReshapeSpectra work) {
  const ReshapeRule rule = work.of.rule;
  const int64_t first = warp_row() * rule.bin_count;
  if (first >= work.reshaped.size) return;
  if (warp_row() >= work.of.batch.rows.count) {
    for (int k = lane_index(); k < rule.bin_count; k += kWarpSize)
      work.reshaped[first + k] = {0, 0};
    return;
  }
  const int64_t start = start_of(work.of, warp_row());
  const auto row = [&](int64_t i) { return work.of.batch.input[start + i]; };
  float before = 0;
  float after = 0;
  for (int k = lane_index(); k < rule.bin_count; k += kWarpSize) {
    const float gain = rule.gain(k, row);
    const float2 bin = work.spectra[first + k];
    before += power_of(bin);
    after += gain * gain * power_of(bin);
    work.reshaped[first + k] = {gain * bin.x, gain * bin.y};
  }
  const float level = ReshapeRule::level(row(0), sum_over_lanes(before), sum_over_lanes(after));
  for (int k = lane_index(); k < rule.bin_count; k += kWarpSize) {
    const float2 bin = work.reshaped[first + k];
    work.reshaped[first + k] =
        fit_for_inverse({level * bin.x, level * bin.y}, k, work.of.framing.n_fft);
  }
}

}  // namespace

cudaError_t launch(const WindowRows& work, cudaStream_t stream) {
  return launch_threads(window_rows, work.frames.size / work.of.framing.n_fft * kWarpSize, work,
                        stream);
}

cudaError_t launch(const ReshapeSpectra& work, cudaStream_t stream) {
  return launch_threads(reshape_spectra, work.reshaped.size / work.of.rule.bin_count * kWarpSize,
                        work, stream);
}

}  // namespace spectrail::cuda
