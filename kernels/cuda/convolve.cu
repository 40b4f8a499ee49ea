// The kernels of fast convolution and of resampling. Their frames are long and few, so a thread
// takes one value.
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    cut_blocks(const CutBlocks work) {
  if (thread_index() >= work.frames.size) return;
  const int64_t row = thread_index() / work.n_fft;
  float value = 0;
  if (row < work.rows.count) {
    const Run run = work.rows.runs[run_of_row(work.rows, row)];
    value = work.input[run.input_offset + work.skipped_floats + (row - run.first_row) * work.hop +
                       thread_index() - row * work.n_fft];
  }
  work.frames[thread_index()] = value;
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    apply_responses(const ApplyResponses work) {
  if (thread_index() >= work.spectra.size) return;
  const int bins = work.n_fft / 2 + 1;
  const int64_t row = thread_index() / bins;
  const int64_t k = thread_index() - row * bins;
  float2 bin{0, 0};
  if (row < work.rows.count) {
    const int64_t at = work.rows.runs[run_of_row(work.rows, row)].input_offset + 2 * k;
    bin = times(work.spectra[thread_index()], {work.input[at], work.input[at + 1]});
  }
  work.spectra[thread_index()] = fit_for_inverse(bin, k, work.n_fft);
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    keep_samples(const KeepSamples work) {
  if (thread_index() >= work.samples.size) return;
  const int64_t row = thread_index() / work.count;
  work.samples[thread_index()] =
      work.frames[thread_index() + row * (work.n_fft - work.count) + work.first];
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    resize_spectra(const ResizeSpectra work) {
  if (thread_index() >= work.resized.size) return;
  const int64_t row = thread_index() / (work.output_size / 2 + 1);
  const int64_t k = thread_index() - row * (work.output_size / 2 + 1);
  float2 bin{0, 0};
  if (row < work.row_count && k < work.gains.size)
    bin = times(work.spectra[row * (work.input_size / 2 + 1) + k],
                {work.gains[k].re, work.gains[k].im});
  work.resized[thread_index()] = fit_for_inverse(bin, k, work.output_size);
}

}  // namespace

cudaError_t launch(const ResizeSpectra& work, cudaStream_t stream) {
  return launch_threads(resize_spectra, work.resized.size, work, stream);
}

cudaError_t launch(const CutBlocks& work, cudaStream_t stream) {
  return launch_threads(cut_blocks, work.frames.size, work, stream);
}

cudaError_t launch(const ApplyResponses& work, cudaStream_t stream) {
  return launch_threads(apply_responses, work.spectra.size, work, stream);
}

cudaError_t launch(const KeepSamples& work, cudaStream_t stream) {
  return launch_threads(keep_samples, work.samples.size, work, stream);
}

}  // namespace spectrail::cuda
