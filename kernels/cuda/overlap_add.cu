// The kernels before and after the inverse FFT.
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// cuFFT wants whole, aligned rows.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    pack_spectra(const PackSpectra work) {
  const int bins = work.framing.bin_count();
  const int64_t row = warp_row();
  const int64_t out = row * bins;
  if (out >= work.spectra.size) return;
  if (row >= work.rows.count) {
    for (int k = lane_index(); k < bins; k += kWarpSize) work.spectra[out + k] = {0, 0};
    return;
  }
  const Run run = work.rows.runs[run_of_row(work.rows, row)];
  const int64_t start =
      run.input_offset + work.framing.overlap() + (row - run.first_row) * 2 * bins;
  for (int k = lane_index(); k < bins; k += kWarpSize) {
    const int64_t at = start + 2 * int64_t{k};
    work.spectra[out + k] =
        fit_for_inverse({work.input[at], work.input[at + 1]}, k, work.framing.n_fft);
  }
}

// A thread takes one output sample and adds the frames that cover it, oldest first. Gathering needs
// no atomics and fixes the order of the sum; neighbouring threads read neighbouring samples of each
// frame.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    gather_overlaps(const GatherOverlaps work) {
  const int64_t index = thread_index();
  if (index >= work.sums.size) return;
  const Framing framing = work.framing;
  const auto start_of = [&](int64_t r) {
    return framing.sums_offset(r, work.rows.runs[r].first_row);
  };
  const int64_t r = find_run(work.rows.runs.size, index, start_of);
  const Run run = work.rows.runs[r];
  const int64_t position = index - start_of(r);

  const bool carried = position < framing.overlap() && !work.input.empty();
  float sum = carried ? work.input[run.input_offset + position] : 0;
  int64_t frame =
      position < framing.window_length ? 0 : (position - framing.window_length) / framing.hop + 1;
  for (int64_t n = position - frame * framing.hop; n >= 0 && frame < run.row_count;
       n -= framing.hop, ++frame) {
    const int at = (static_cast<int>(n) + work.fft_offset) % framing.n_fft;
    sum = fmaf(work.window[n], work.frames[(run.first_row + frame) * framing.n_fft + at], sum);
  }
  work.sums[index] = sum;
}

}  // namespace

cudaError_t launch(const PackSpectra& work, cudaStream_t stream) {
  return launch_threads(pack_spectra, work.spectra.size / work.framing.bin_count() * kWarpSize,
                        work, stream);
}

cudaError_t launch(const GatherOverlaps& work, cudaStream_t stream) {
  return launch_threads(gather_overlaps, work.sums.size, work, stream);
}

}  // namespace spectrail::cuda
