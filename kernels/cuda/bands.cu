// The filter bank's kernels, around one long FFT of each frame and short ones of its bands.
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// With a `sign` of -1, by the conjugate.
__device__ float2 turned(const BandFrames& frames, int64_t index, float sign, float2 value) {
  if (frames.turns.empty()) return value;
  return times(value, {frames.turns[2 * index], sign * frames.turns[2 * index + 1]});
}

// A thread's point of a band's transform. Neighbouring threads take neighbouring points.
struct BandPoint {
  int64_t frame;
  int64_t band;
  BandSlot slot;
  int index;
};

__device__ BandPoint band_point(const BandFrames& frames) {
  const int64_t frame = thread_index() / frames.frame_points;
  const int64_t point = thread_index() - frame * frames.frame_points;
  const int64_t band =
      find_run(frames.slots.size, point, [&](int64_t b) { return frames.slots[b].frame_offset; });
  const BandSlot slot = frames.slots[band];
  return {frame, band, slot, static_cast<int>(point - slot.frame_offset)};
}

__device__ float2& stacked(const BandFrames& frames, const BandSlot& slot, int64_t frame,
                           int index) {
  return frames.stack[slot.stack_offset(frame, frames.padded_count) + index];
}

__device__ int wrap(int index, int period) {
  const int rest = index % period;
  return rest < 0 ? rest + period : rest;
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    load_band_frames(const LoadBandFrames work) {
  const BandFrames& frames = work.frames;
  if (thread_index() >= frames.spectra.size) return;
  const int64_t frame = thread_index() / frames.n_fft;
  const int64_t n = thread_index() - frame * frames.n_fft;
  float2 value{0, 0};
  if (frame < frames.rows.count) {
    const int64_t width = frames.sample_floats;
    const int64_t at = input_of_row(frames.rows, frame, frames.hop * width) + n * width;
    value = turned(frames, n, -1, {work.samples[at], width == 2 ? work.samples[at + 1] : 0});
  }
  frames.spectra[thread_index()] = value;
}

// A thread gathers every bin that aliases onto its point, so a warp reads whole lines of the
// spectrum and of the skirts. The stop-bands come first, while the sum is still small.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    fold_bands(const FoldBands work) {
  const BandFrames& frames = work.frames;
  if (thread_index() >= frames.stack.size) return;
  const BandPoint point = band_point(frames);
  float2 sum{0, 0};
  if (point.frame < frames.rows.count) {
    const BandFilter filter =
        frames.filters[run_of_row(frames.rows, point.frame) * frames.slots.size + point.band];
    const int size = point.slot.size;
    const int home = filter.skirt_first + wrap(point.index - filter.skirt_first, size);
    const int farthest = filter.skirt_count > size ? filter.skirt_count - size : 0;
    for (int bin = home + farthest; bin >= home; bin -= size) {
      const float response = filter.response(bin, frames.n_fft, frames.skirts);
      const float2 value = frames.spectra[point.frame * frames.n_fft + (bin & (frames.n_fft - 1))];
      sum = {fmaf(response, value.x, sum.x), fmaf(response, value.y, sum.y)};
    }
    sum = {filter.gain * sum.x, filter.gain * sum.y};
  }
  stacked(frames, point.slot, point.frame, point.index) = sum;
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    store_band_rows(const StoreBandRows work) {
  const BandFrames& frames = work.frames;
  if (thread_index() >= work.band_rows.size) return;
  const int64_t frame = thread_index() / frames.row_points;
  const int64_t point = thread_index() - frame * frames.row_points;
  const BandSlot slot = frames.slots[find_run(
      frames.slots.size, point, [&](int64_t b) { return frames.slots[b].row_offset; })];
  const int index = slot.kept_first() + static_cast<int>(point - slot.row_offset);
  work.band_rows[thread_index()] =
      turned(frames, frames.n_fft + point, 1, stacked(frames, slot, frame, index));
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    load_band_rows(const LoadBandRows work) {
  const BandFrames& frames = work.frames;
  if (thread_index() >= frames.stack.size) return;
  const BandPoint point = band_point(frames);
  float2 value{0, 0};
  if (point.frame < frames.rows.count) {
    const int64_t row_floats = 2 * int64_t{frames.row_points};
    const int64_t in_row = point.slot.row_offset + point.index % point.slot.kept_count;
    const int64_t at = input_of_row(frames.rows, point.frame, row_floats) +
                       point.index / point.slot.kept_count * row_floats + 2 * in_row;
    value = turned(frames, frames.n_fft + in_row, -1, {work.band_rows[at], work.band_rows[at + 1]});
  }
  stacked(frames, point.slot, point.frame, point.index) = value;
}

// A thread gathers one bin from the bands that reach it, in their order, so no atomics are needed.
// All threads read the same filter at once, and few bands pass the test.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    merge_bands(const MergeBands work) {
  const BandFrames& frames = work.frames;
  if (thread_index() >= frames.spectra.size) return;
  const int64_t frame = thread_index() / frames.n_fft;
  const int k = static_cast<int>(thread_index() - frame * frames.n_fft);
  float2 sum{0, 0};
  for (int64_t b = 0; b < frames.slots.size; ++b) {
    const BandFilter filter = frames.filters[b];
    const float response = filter.gain * filter.response(k, frames.n_fft, frames.skirts);
    if (response == 0) continue;
    const BandSlot slot = frames.slots[b];
    const int bin = filter.pass_first + ((k - filter.pass_first) & (frames.n_fft - 1));
    const float2 value = stacked(frames, slot, frame, wrap(bin, slot.size));
    sum = {fmaf(response, value.x, sum.x), fmaf(response, value.y, sum.y)};
  }
  frames.spectra[thread_index()] = sum;
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    store_band_frames(const StoreBandFrames work) {
  const BandFrames& frames = work.frames;
  const int64_t frame = thread_index() / frames.hop;
  if (frame >= frames.rows.count) return;
  const int64_t n = (frames.n_fft - frames.hop) / 2 + thread_index() - frame * frames.hop;
  const float2 value = turned(frames, n, 1, frames.spectra[frame * frames.n_fft + n]);
  const int64_t at = thread_index() * frames.sample_floats;
  work.samples[at] = value.x;
  if (frames.sample_floats == 2) work.samples[at + 1] = value.y;
}

}  // namespace

cudaError_t launch(const LoadBandFrames& work, cudaStream_t stream) {
  return launch_threads(load_band_frames, work.frames.spectra.size, work, stream);
}

cudaError_t launch(const FoldBands& work, cudaStream_t stream) {
  return launch_threads(fold_bands, work.frames.stack.size, work, stream);
}

cudaError_t launch(const StoreBandRows& work, cudaStream_t stream) {
  return launch_threads(store_band_rows, work.band_rows.size, work, stream);
}

cudaError_t launch(const LoadBandRows& work, cudaStream_t stream) {
  return launch_threads(load_band_rows, work.frames.stack.size, work, stream);
}

cudaError_t launch(const MergeBands& work, cudaStream_t stream) {
  return launch_threads(merge_bands, work.frames.spectra.size, work, stream);
}

cudaError_t launch(const StoreBandFrames& work, cudaStream_t stream) {
  return launch_threads(store_band_frames, work.frames.rows.count * work.frames.hop, work, stream);
}

}  // namespace spectrail::cuda
