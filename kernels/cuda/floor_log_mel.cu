// The floor under a clip's maximum, and the DCT.
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// A warp takes a row, and a lane an MFCC. All lanes read the same log-mel value, which is one
// broadcast, and neighbouring entries of the matrix, which stays in the cache.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    floor_and_dct(const FloorAndDct work) {
  const int64_t row = warp_row();
  if (row >= work.rows.count) return;
  const Run run = work.rows.runs[run_of_row(work.rows, row)];
  const bool has_floor = work.log_mel.empty();
  const float* const log_mel =
      has_floor ? Row(run, row - run.first_row)[0] : &work.log_mel[row * work.band_count];
  const float floor = has_floor ? *run.views[1].data - work.depth : -INFINITY;
  const int term_count = static_cast<int>(work.dct.size) / work.band_count;
  for (int k = lane_index(); k < term_count; k += kWarpSize) {
    // Two sums side by side round less, and wait less for each addition.
    float even = 0;
    float odd = 0;
    const auto add = [&](int b, float sum) {
      return fmaf(work.dct[b * term_count + k], fmaxf(log_mel[b], floor), sum);
    };
    for (int b = 0; b < work.band_count; b += 2) {
      even = add(b, even);
      if (b + 1 < work.band_count) odd = add(b + 1, odd);
    }
    const bool is_energy = k == 0 && !work.energies.empty();
    work.mfcc[row * term_count + k] =
        is_energy ? apply_log(work.log, work.energies[row]) : even + odd;
  }
}

}  // namespace

cudaError_t launch(const FloorAndDct& work, cudaStream_t stream) {
  return launch_threads(floor_and_dct, work.rows.count * kWarpSize, work, stream);
}

}  // namespace spectrail::cuda
