// The kernels before and after cuFFT's forward transform, for the sizes that are not fused.
#include "kernels/cuda/frames.cuh"

namespace spectrail::cuda {
namespace {

// A warp fills one FFT input, in the order of its addresses.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    cut_frames(const CutFrames work) {
  const int n_fft = work.framer.framing.n_fft;
  const int64_t row = warp_row();
  const int64_t out = row * n_fft;
  if (out >= work.frames.size) return;
  if (row >= work.framer.rows.count) {
    for (int i = lane_index(); i < n_fft; i += kWarpSize) work.frames[out + i] = 0;
    return;
  }
  const FrameStart start = start_frame(work.framer, row);
  const int offset = work.framer.framing.window_offset_in_fft();
  for (int i = lane_index(); i < n_fft; i += kWarpSize)
    work.frames[out + i] = fft_input(work.framer, start, offset, i);
}

// A warp takes a row. Levels are never stored for the bands: a bin lies in two at most, and its
// second read comes from the cache.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    reduce_spectra(const ReduceSpectra work) {
  const Reduction& to = work.reduction;
  const int64_t row = warp_row();
  if (row >= work.row_count) return;
  const int64_t first = row * work.bin_count;
  if (!to.stft.empty() || !to.spectrogram.empty()) {
    for (int k = lane_index(); k < work.bin_count; k += kWarpSize)
      take_bin(to, first + k, work.spectra[first + k]);
  }
  const auto level = [&, bins = &work.spectra[first]](int k) { return level_of(to, bins[k]); };
  const int lane_count = to.bands.lane_count;
  float largest = -INFINITY;
  for (int first_band = 0; first_band < to.bands.ranges.size;
       first_band += kWarpSize / lane_count) {
    const int band = first_band + lane_index() / lane_count;
    const float mel = sum_band(to.bands, band, level);
    if (band < to.bands.ranges.size && lane_index() % lane_count == 0)
      largest = fmaxf(largest, take_band(to, row, band, mel));
  }
  take_maximum(to, row, largest);
}

}  // namespace

cudaError_t launch(const CutFrames& work, cudaStream_t stream) {
  return launch_threads(cut_frames, work.frames.size / work.framer.framing.n_fft * kWarpSize, work,
                        stream);
}

cudaError_t launch(const ReduceSpectra& work, cudaStream_t stream) {
  return launch_threads(reduce_spectra, work.row_count * kWarpSize, work, stream);
}

}  // namespace spectrail::cuda
