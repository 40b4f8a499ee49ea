// Reductions of a frame, and curves over frames.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail::maps {

// Of a row of magnitudes. A silent one has its frequencies at 0 Hz, and a flatness of 1.
struct DescribeShape {
  enum Field : uint8_t { kCentroid, kBandwidth, kRolloff, kFlatness };

  float bin_hz;
  float rolloff_share;
  bool wants_flatness;  // whose logarithms cost more than all the rest

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* shape, Lanes lanes) const {
    const float* const levels = row[0];
    const auto bins = static_cast<int>(row.views[0].length);
    const float total = lanes.sum_of(bins, [=](int k) { return levels[k]; });
    const auto mean_of = [&](auto term) {
      return lanes.sum_of(bins, [=](int k) { return levels[k] * term(static_cast<float>(k)); }) /
             larger(total, kTiny);
    };
    const float centre = mean_of([](float k) { return k; });
    const float spread = mean_of([=](float k) { return (k - centre) * (k - centre); });
    const int rolloff = bin_reaching(levels, bins, rolloff_share * total, lanes);
    const float flatness = wants_flatness ? flatness_of(levels, bins, lanes) : 0;
    if (lanes.index() != 0) return;
    shape[kCentroid] = centre * bin_hz;
    shape[kBandwidth] = sqrtf(spread) * bin_hz;
    shape[kRolloff] = static_cast<float>(rolloff) * bin_hz;
    shape[kFlatness] = flatness;
  }

  // The first at which the running sum reaches the goal. Whole blocks are skipped first.
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE static int bin_reaching(const float* levels, int bins, float goal,
                                                Lanes lanes) {
    constexpr int kBlockBins = 64;
    int bin = 0;
    for (; bin + kBlockBins < bins; bin += kBlockBins) {
      const float block = lanes.sum_of(kBlockBins, [own = levels + bin](int k) { return own[k]; });
      if (block >= goal) break;
      goal -= block;
    }
    for (; bin + 1 < bins && levels[bin] < goal; ++bin) goal -= levels[bin];
    return bin;
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE static float flatness_of(const float* levels, int bins, Lanes lanes) {
    const auto power = [=](int k) { return larger(levels[k] * levels[k], 1e-10F); };
    const float mean = lanes.sum_of(bins, power) / static_cast<float>(bins);
    const float logs = lanes.sum_of(bins, [=](int k) { return fast_log(power(k) / mean); });
    return fast_exp(logs / static_cast<float>(bins));
  }
};

struct RootMeanSquare {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* rms, Lanes lanes) const {
    const auto count = static_cast<int>(row.views[0].length);
    const float energy = lanes.sum_of(count, [x = row[0]](int n) { return x[n] * x[n]; });
    if (lanes.index() == 0) *rms = sqrtf(energy / static_cast<float>(count));
  }
};

// The mean of the bands' rises from the first tap to the second. It is 0 before first_frame.
struct MeanRise {
  int64_t first_frame;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* rise, Lanes lanes) const {
    const auto bands = static_cast<int>(row.views[0].length);
    const float sum = lanes.sum_of(bands, [before = row[0], after = row[1]](int b) {
      return larger(after[b] - before[b], 0.0F);
    });
    if (lanes.index() == 0) *rise = row.index < first_frame ? 0 : sum / static_cast<float>(bands);
  }
};

// Per-channel energy normalisation. The carry is each band's running mean, which starts at 1.
struct NormalizeEnergy {
  float scale;
  float smoothing;
  float gain;
  float bias;
  float power;
  float epsilon;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* means, float* output, Lanes lanes) const {
    const float offset = bias > 0 ? fast_exp(power * fast_log(bias)) : 0;
    lanes.each(row.views[0].length, [&, own = *this, bands = row[0],
                                     starts = row.index == 0](int b) {
      const float energy = own.scale * larger(bands[b], 0.0F);
      const float last = means[b];
      const float mean = own.smoothing * energy + (1 - own.smoothing) * (starts ? 1 : last);
      means[b] = mean;
      const float ratio = energy * fast_exp(-own.gain * fast_log(own.epsilon + mean));
      const float value = fast_exp(own.power * fast_log(larger(ratio + own.bias, kTiny))) - offset;
      output[b] = ratio > 0 ? larger(value, 0.0F) : 0;
    });
  }
};

// A row of values that are not negative, over its largest. A row of zeros stays.
struct DivideByLargest {
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* shares) const {
    float top = kTiny;
    for (int64_t i = 0; i < row.views[0].length; ++i) top = larger(top, row[0][i]);
    for (int64_t i = 0; i < row.views[0].length; ++i) shares[i] = row[0][i] / top;
  }
};

}  // namespace spectrail::maps
