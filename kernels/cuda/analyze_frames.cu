// The kernels before and after the forward FFT.
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// A warp fills one FFT input, in the order of its addresses. The window may be rotated, and shorter
// or longer than the FFT, so each place works back to the window samples that it holds, if any.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    cut_frames(const CutFrames work) {
  const int n_fft = work.framing.n_fft;
  const int length = work.framing.window_length;
  const int64_t row = warp_row();
  const int64_t out = row * n_fft;
  const int lane = lane_index();
  if (out >= work.frames.size) return;
  if (row >= work.rows.count) {
    for (int i = lane; i < n_fft; i += kWarpSize) work.frames[out + i] = 0;
    return;
  }

  const int64_t r = run_of_row(work.rows, row);
  const Run run = work.rows.runs[r];
  const int64_t start = run.input_offset + (row - run.first_row) * work.framing.hop;
  if (!work.maxima.empty() && row == run.first_row && lane == 0) work.maxima[r] = -INFINITY;

  const Conditioning how = work.conditioning;
  float mean = 0;
  if (how.remove_mean) {
    for (int n = lane; n < length; n += kWarpSize) mean += work.samples[start + n];
    mean = sum_over_lanes(mean) / static_cast<float>(length);
  }
  const auto centred = [&](int n) { return how.gain * (work.samples[start + n] - mean); };

  const int offset = work.framing.window_offset_in_fft();
  float energy = 0;
  for (int i = lane; i < n_fft; i += kWarpSize) {
    float sum = 0;
    for (int n = i >= offset ? i - offset : i - offset + n_fft; n < length; n += n_fft) {
      float value = centred(n);
      energy += value * value;
      if (how.preemphasis != 0) value -= how.preemphasis * centred(n > 0 ? n - 1 : 0);
      sum += value * work.window[n];
    }
    work.frames[out + i] = sum;
  }
  if (work.energies.empty()) return;
  energy = sum_over_lanes(energy);
  if (lane == 0) work.energies[row] = energy;
}

__device__ float level_of(const ReduceSpectra& work, int64_t index) {
  const float power = power_of(work.spectra[index]);
  return work.magnitude ? sqrtf(power) : power;
}

// Mel bands are a few to a few dozen bins wide: too narrow for a warp, and too uneven for a lane.
// So groups of eight lanes each sum eight bands in turn, reading neighbouring bins and weights, and
// lane i keeps the sum of band `first_band + i`. Power is never stored: a bin lies in two bands at
// most, and its second read comes from the cache.
__device__ float sum_band_for_lane(const ReduceSpectra& work, int64_t row, int first_band) {
  constexpr int kGroup = 8;
  const int member = lane_index() % kGroup;
  const int group_band = first_band + lane_index() - member;
  float kept = 0;
  for (int turn = 0; turn < kGroup; ++turn) {
    float sum = 0;
    if (group_band + turn < work.bands.size) {
      const MelBand band = work.bands[group_band + turn];
      const int64_t first_bin = row * work.bin_count + band.first_bin;
      for (int i = member; i < band.bin_count; i += kGroup) {
        sum += work.weights[band.first_weight + i] * level_of(work, first_bin + i);
      }
    }
    sum = sum_over_lanes<kGroup>(sum);
    if (member == turn) kept = sum;
  }
  return kept;
}

// Floats order as their bits do, in reverse where the sign is set. Unlike a float sum, a maximum
// does not depend on the order in which the warps arrive.
__device__ void raise_to(float& target, float value) {
  if (__float_as_int(value) >= 0) {
    atomicMax(reinterpret_cast<int*>(&target), __float_as_int(value));
  } else {
    atomicMin(reinterpret_cast<unsigned*>(&target), __float_as_uint(value));
  }
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    reduce_spectra(const ReduceSpectra work) {
  const int64_t row = warp_row();
  const int lane = lane_index();
  if (row >= work.rows.count) return;
  if (!work.spectrogram.empty()) {
    const int64_t first = row * work.bin_count;
    for (int k = lane; k < work.bin_count; k += kWarpSize) {
      work.spectrogram[first + k] = level_of(work, first + k);
    }
  }

  float largest = -INFINITY;
  for (int first_band = 0; first_band < work.bands.size; first_band += kWarpSize) {
    const float mel = sum_band_for_lane(work, row, first_band);
    if (first_band + lane >= work.bands.size) continue;
    const int64_t at = row * work.bands.size + first_band + lane;
    if (!work.mel.empty()) work.mel[at] = mel;
    if (work.log_mel.empty()) continue;
    const float log_mel = apply_log(work.log, mel);
    work.log_mel[at] = log_mel;
    largest = fmaxf(largest, log_mel);
  }
  if (work.maxima.empty()) return;
  largest = max_over_lanes(largest);
  if (lane == 0) raise_to(work.maxima[run_of_row(work.rows, row)], largest);
}

}  // namespace

cudaError_t launch(const CutFrames& work, cudaStream_t stream) {
  return launch_threads(cut_frames, work.frames.size / work.framing.n_fft * kWarpSize, work,
                        stream);
}

cudaError_t launch(const ReduceSpectra& work, cudaStream_t stream) {
  return launch_threads(reduce_spectra, work.rows.count * kWarpSize, work, stream);
}

}  // namespace spectrail::cuda
