// Between and after the two FFTs that give a frame's whitened autocorrelation.
#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

static_assert(kMaxWhiteningBands <= kWarpSize);

// A warp sums a frame's bands in turn, and lane b works out the gain of band b.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    whiten_spectra(const WhitenSpectra work) {
  __shared__ float all_gains[kBlockThreads];
  float* const gains = all_gains + (threadIdx.x - lane_index());
  const int64_t row = warp_row();
  const int64_t out = row * work.lag_bin_count;
  if (out >= work.whitened.size) return;
  const bool padding = row >= work.batch.rows.count;
  const auto power_at = [&](int k) { return power_of(work.spectra[row * work.bin_count + k]); };
  if (!padding) {
    float own = 0;
    for (int b = 0; b < work.bands.size; ++b) {
      const MelBand band = work.bands[b];
      float sum = 0;
      for (int i = lane_index(); i < band.bin_count; i += kWarpSize) {
        sum += work.weights[band.first_weight + i] * power_at(band.first_bin + i);
      }
      sum = sum_over_lanes(sum);
      if (b == lane_index()) own = sum;
    }
    gains[lane_index()] = whitening_gain(own, max_over_lanes(own));
    __syncwarp();
  }
  for (int k = lane_index(); k < work.lag_bin_count; k += kWarpSize) {
    float power = 0;
    if (!padding && k < work.taper.size) {
      power = power_at(k) * work.shares[k].blend([&](int b) { return gains[b]; }) * work.taper[k];
    }
    work.whitened[out + k] = {power, 0};
  }
}

// A warp finds the best key under the last one, for each candidate in turn.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    pick_periods(const PickPeriods work) {
  const int64_t row = warp_row();
  if (row >= work.batch.rows.count) return;
  const int64_t first = row * work.lag_fft_size;
  const float scale = 1 / fmaxf(work.correlations[first], kTiny);
  const auto at = [&](int lag) {
    return work.correlations[first + lag] * scale * work.lags[lag].unbias;
  };
  const auto period_at = [&](int lag) {
    return fit_period(lag, at(lag - 1), at(lag), at(lag + 1), work.lags[lag]);
  };
  int32_t last = INT32_MAX;
  int own_lag = 0;
  for (int c = 0; c < kPeriodCandidates; ++c) {
    int32_t best = 0;
    for (int lag = work.first_lag + lane_index(); lag + 1 < work.lags.size; lag += kWarpSize) {
      const int32_t key = period_at(lag).key(lag);
      if (key < last) best = larger(best, key);
    }
    last = max_over_lanes(best);
    if (c == lane_index()) own_lag = last % kMaxLags;
  }
  if (lane_index() >= kPeriodCandidates) return;
  const Period period = own_lag > 0 ? period_at(own_lag) : Period{0, 0};
  const int64_t out = row * kPeriodRowFloats + 2 * int64_t{lane_index()};
  work.batch.output[out] = own_lag > 0 ? work.lag_rate_hz / period.lag : 0;
  work.batch.output[out + 1] = period.salience;
}

}  // namespace

cudaError_t launch(const WhitenSpectra& work, cudaStream_t stream) {
  return launch_threads(whiten_spectra, work.whitened.size / work.lag_bin_count * kWarpSize, work,
                        stream);
}

cudaError_t launch(const PickPeriods& work, cudaStream_t stream) {
  return launch_threads(pick_periods, work.batch.rows.count * kWarpSize, work, stream);
}

}  // namespace spectrail::cuda
