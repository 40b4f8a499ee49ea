// Spectra to the magnitudes of constant-Q bins. A kernel has a dozen weights, so a thread takes
// one.
#include "kernels/cuda/fft.cuh"

namespace spectrail::cuda {
namespace {

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    apply_kernels(const ApplyKernels work) {
  if (thread_index() >= work.magnitudes.size) return;
  const int64_t row = thread_index() / work.kernels.size;
  const MelBand kernel = work.kernels[thread_index() - row * work.kernels.size];
  float2 sum{0, 0};
  for (int k = 0; k < kernel.bin_count; ++k) {
    const Bin weight = work.weights[kernel.first_weight + k];
    sum = sum +
          times(work.spectra[row * work.bin_count + kernel.first_bin + k], {weight.re, weight.im});
  }
  work.magnitudes[thread_index()] = sqrtf(sum.x * sum.x + sum.y * sum.y);
}

}  // namespace

cudaError_t launch(const ApplyKernels& work, cudaStream_t stream) {
  return launch_threads(apply_kernels, work.magnitudes.size, work, stream);
}

}  // namespace spectrail::cuda
