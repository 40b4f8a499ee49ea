// What comes before and after an FFT, for the fused kernel and for those around cuFFT.
#pragma once

#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {

struct FrameStart {
  int64_t offset;
  float mean;  // to take away
};

// For a whole warp. It also writes the frame's energy, if that is wanted.
__device__ inline FrameStart start_frame(const Framer& framer, int64_t row) {
  FrameStart start{input_of_row(framer.rows, row, framer.framing.hop), 0};
  const int length = framer.framing.window_length;
  if (framer.conditioning.remove_mean) {
    for (int n = lane_index(); n < length; n += kWarpSize)
      start.mean += framer.samples[start.offset + n];
    start.mean = sum_over_lanes(start.mean) / static_cast<float>(length);
  }
  if (framer.energies.empty()) return start;
  float energy = 0;
  for (int n = lane_index(); n < length; n += kWarpSize) {
    const float value = framer.conditioning.gain * (framer.samples[start.offset + n] - start.mean);
    energy += value * value;
  }
  energy = sum_over_lanes(energy);
  if (lane_index() == 0) framer.energies[row] = energy;
  return start;
}

// The window may be rotated by `offset`, and shorter or longer than the FFT, so each place of the
// FFT's input works back to the window samples that it holds, if any.
__device__ inline float fft_input(const Framer& framer, FrameStart start, int offset, int place) {
  const Conditioning how = framer.conditioning;
  const int n_fft = framer.framing.n_fft;
  const float* const samples = &framer.samples[start.offset];
  float sum = 0;
  for (int n = place >= offset ? place - offset : place - offset + n_fft;
       n < framer.framing.window_length; n += n_fft) {
    float value = how.gain * (samples[n] - start.mean);
    if (how.preemphasis != 0)
      value -= how.preemphasis * (how.gain * (samples[larger(n - 1, 0)] - start.mean));
    sum += value * framer.window[n];
  }
  return sum;
}

__device__ inline float level_of(const Reduction& to, float2 bin) {
  return to.magnitude ? sqrtf(power_of(bin) + to.power_offset) : power_of(bin);
}

// Writes what is wanted of a bin, and gives its level.
__device__ inline float take_bin(const Reduction& to, int64_t index, float2 bin) {
  const float level = level_of(to, bin);
  if (!to.stft.empty()) to.stft[index] = bin;
  if (!to.spectrogram.empty()) to.spectrogram[index] = level;
  return level;
}

// Each aligned group of bands.lane_count lanes sums its own band, or with an index past the last
// none. The whole warp must call this.
template <class Level>
__device__ float sum_band(const Bands& bands, int index, Level level) {
  float sum = 0;
  if (index < bands.ranges.size) {
    const MelBand band = bands.ranges[index];
    const float* const weights = bands.weights.data + band.first_weight;
    for (int i = lane_index() & (bands.lane_count - 1); i < band.bin_count; i += bands.lane_count)
      sum = fmaf(weights[i], level(band.first_bin + i), sum);
  }
  for (int distance = bands.lane_count / 2; distance > 0; distance /= 2)
    sum += __shfl_xor_sync(kAllLanes, sum, distance);
  return sum;
}

// Writes what is wanted of a band, and gives its log.
__device__ inline float take_band(const Reduction& to, int64_t row, int band, float mel) {
  const int64_t index = row * to.bands.ranges.size + band;
  if (!to.mel.empty()) to.mel[index] = mel;
  return to.log_mel.empty() ? 0 : to.log_mel[index] = apply_log(to.log, mel);
}

// For a whole warp.
__device__ inline void take_maximum(const Reduction& to, int64_t row, float own) {
  if (to.maxima.empty()) return;
  own = max_over_lanes(own);
  if (lane_index() == 0) to.maxima[row] = own;
}

}  // namespace spectrail::cuda
