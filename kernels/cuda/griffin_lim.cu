// What a round of Griffin-Lim adds to the kernels of the STFT and its inverse.
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

__device__ float ratio_of(float target, float level) {
  return fminf(target / fmaxf(level, kMinLevel), kMaxRatio);
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    project_spectra(const ProjectSpectra work) {
  const int bins = work.framing.bin_count();
  const int64_t row = warp_row();
  const int64_t first = row * bins;
  if (first >= work.spectra.size) return;
  if (row >= work.rows.count) {
    for (int k = lane_index(); k < bins; k += kWarpSize) work.spectra[first + k] = {0, 0};
    return;
  }
  const Run run = work.rows.runs[run_of_row(work.rows, row)];
  const int64_t targets = run.input_offset + 2 * work.framing.sums_offset(1, run.row_count) +
                          (row - run.first_row) * work.row_floats;
  const auto band_ratio = [&](int b) {
    return ratio_of(work.input[targets + b], work.mel[row * work.row_floats + b]);
  };
  for (int k = lane_index(); k < bins; k += kWarpSize) {
    const float2 bin = work.spectra[first + k];
    float ratio = 0;
    if (work.shares.empty()) {
      const float power = power_of(bin);
      ratio = ratio_of(work.input[targets + k], work.magnitude ? sqrtf(power) : power);
    } else {
      ratio = work.shares[k].blend(band_ratio);
    }
    const float gain = work.magnitude ? ratio : sqrtf(ratio);
    work.spectra[first + k] = fit_for_inverse({gain * bin.x, gain * bin.y}, k, work.framing.n_fft);
  }
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    advance_signals(const AdvanceSignals work) {
  if (thread_index() >= work.signals.size) return;
  const auto start_of = [&](int64_t r) {
    return work.framing.sums_offset(r, work.rows.runs[r].first_row);
  };
  const int64_t r = find_run(work.rows.runs.size, thread_index(), start_of);
  const Run run = work.rows.runs[r];
  const int64_t start = start_of(r);
  const int64_t length = work.framing.sums_offset(1, run.row_count);
  const int64_t n = work.places[r].source(thread_index() - start, length, work.framing.padding);
  float reached = work.first ? 0 : work.reached[thread_index()];
  float estimate = work.first ? 0 : work.signals[thread_index()];
  work.stride.advance(work.input[run.input_offset + length + n] * work.sums[start + n], reached,
                      estimate);
  work.reached[thread_index()] = reached;
  work.signals[thread_index()] = estimate;
}

}  // namespace

cudaError_t launch(const ProjectSpectra& work, cudaStream_t stream) {
  return launch_threads(project_spectra, work.spectra.size / work.framing.bin_count() * kWarpSize,
                        work, stream);
}

cudaError_t launch(const AdvanceSignals& work, cudaStream_t stream) {
  return launch_threads(advance_signals, work.signals.size, work, stream);
}

}  // namespace spectrail::cuda
