// Samples to spectral features in one kernel, for the common sizes. A block takes a few frames
// through window, FFT, power, mel and log in shared memory, so device memory sees only the samples
// and the rows that are wanted.
#include "kernels/cuda/fft.cuh"
#include "kernels/cuda/frames.cuh"

namespace spectrail::cuda {
namespace {

// The FFT takes a real frame's even samples as real parts, and its odd ones as imaginary parts.
template <class Fft>
__device__ void load_frames(const Framer& framer, const FrameStart* starts, int count, Fft& fft) {
  const int offset = framer.framing.window_offset_in_fft();
  for (int i = static_cast<int>(threadIdx.x); i < Fft::kFrames * Fft::kPoints; i += kBlockThreads) {
    const int frame = i / Fft::kPoints;
    const int n = i % Fft::kPoints;
    const auto input = [&](int place) {
      return frame < count ? fft_input(framer, starts[frame], offset, place) : 0;
    };
    fft.at(frame, Fft::place_of(n)) = {input(2 * n), input(2 * n + 1)};
  }
}

// A thread parts those two transforms at one point and its mirror image, which gives two bins.
// Their levels replace the points' real parts.
template <class Fft>
__device__ void find_levels(const AnalyzeFrames& work, int64_t first_row, int count, Fft& fft) {
  constexpr int kPairs = Fft::kPoints / 2 + 1;
  for (int i = static_cast<int>(threadIdx.x); i < count * kPairs; i += kBlockThreads) {
    const int frame = i / kPairs;
    const int k = i % kPairs;
    const int image = Fft::kPoints - k;
    const float2 low = fft.at(frame, k);
    const float2 high = fft.at(frame, k > 0 ? image : 0);
    const float2 even = 0.5F * float2{low.x + high.x, low.y - high.y};
    const float2 odd = times(0.5F * float2{low.y + high.y, high.x - low.x}, work.roots[k]);
    const int64_t first_bin = (first_row + frame) * (Fft::kPoints + 1);
    fft.at(frame, image).x =
        take_bin(work.reduction, first_bin + image, {even.x - odd.x, odd.y - even.y});
    fft.at(frame, k).x = take_bin(work.reduction, first_bin + k, even + odd);
  }
}

// Neighbouring threads take one band of all frames, and then the next, so their loops are about
// equally long. The sums replace the points' imaginary parts.
template <class Fft>
__device__ void sum_bands(const Bands& bands, Fft& fft) {
  const int group_count = kBlockThreads / bands.lane_count;
  const int own_group = static_cast<int>(threadIdx.x) / bands.lane_count;
  for (int first = 0; first < bands.ranges.size * Fft::kFrames; first += group_count) {
    const int frame = (first + own_group) % Fft::kFrames;
    const int band = (first + own_group) / Fft::kFrames;
    const float sum = sum_band(bands, band, [&](int k) { return fft.at(frame, k).x; });
    if (band < bands.ranges.size && (lane_index() & (bands.lane_count - 1)) == 0)
      fft.at(frame, band).y = sum;
  }
}

template <class Fft>
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    analyze_frames(const AnalyzeFrames work) {
  constexpr int kWarps = kBlockThreads / kWarpSize;
  __shared__ Fft fft;
  __shared__ FrameStart starts[Fft::kFrames];
  const Reduction& to = work.reduction;
  const int64_t first_row = int64_t{blockIdx.x} * Fft::kFrames;
  const auto count =
      static_cast<int>(smaller<int64_t>(Fft::kFrames, work.framer.rows.count - first_row));
  const int warp = static_cast<int>(threadIdx.x) / kWarpSize;
  for (int frame = warp; frame < count; frame += kWarps) {
    const FrameStart start = start_frame(work.framer, first_row + frame);
    if (lane_index() == 0) starts[frame] = start;
  }
  __syncthreads();
  load_frames(work.framer, starts, count, fft);
  fft.transform(work.roots.data);
  __syncthreads();
  find_levels(work, first_row, count, fft);
  if (to.bands.ranges.empty()) return;
  __syncthreads();
  sum_bands(to.bands, fft);
  __syncthreads();
  for (int frame = warp; frame < count; frame += kWarps) {
    float largest = -INFINITY;
    for (int band = lane_index(); band < to.bands.ranges.size; band += kWarpSize)
      largest = fmaxf(largest, take_band(to, first_row + frame, band, fft.at(frame, band).y));
    take_maximum(to, first_row + frame, largest);
  }
}

template <class Fft>
cudaError_t launch_size(const AnalyzeFrames& work, cudaStream_t stream) {
  const int64_t block_count = (work.framer.rows.count + Fft::kFrames - 1) / Fft::kFrames;
  return launch_threads(analyze_frames<Fft>, block_count * kBlockThreads, work, stream);
}

}  // namespace

cudaError_t launch(const AnalyzeFrames& work, cudaStream_t stream) {
  switch (work.framer.framing.n_fft) {
    case 400:
      return launch_size<SharedFft<8, 8, 5, 5>>(work, stream);
    case 512:
      return launch_size<SharedFft<8, 8, 8, 4>>(work, stream);
    case 1024:
      return launch_size<SharedFft<4, 8, 8, 8>>(work, stream);
    case 2048:
      return launch_size<SharedFft<2, 8, 8, 4, 4>>(work, stream);
    default:
      return cudaErrorInvalidValue;
  }
}

}  // namespace spectrail::cuda
