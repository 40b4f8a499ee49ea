// The maps after a filter bank.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail::maps {

// Each band's mean square over the hop around a frame's centre. A band's sample stands for all the
// input samples that are nearest to it. The tap gives rows of band samples, and the table has a
// Band for each column.
struct BandEnergy {
  struct Band {
    int32_t kept_count;  // of samples in a row
    int32_t row_offset;
    double density;     // of its samples among the input's
    double per_sample;  // rows for each of its samples
    double scale;
  };

  double first_start;  // of frame 0's hop, in input samples from the rows' first
  int64_t frame_hop;
  int64_t row_points;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const float* const words = row[1] + column * kWordsOf<Band>;
    const Band band{load<int32_t>(words), load<int32_t>(words + 1), load<double>(words + 2),
                    load<double>(words + 4), load<double>(words + 6)};
    const auto place_of = [&](int64_t frame) {
      const double time = first_start + static_cast<double>(frame * frame_hop);
      return larger(0.0, time * band.density + 0.5);
    };
    double begin = place_of(row.index);
    const double end = place_of(row.index + 1);
    double sum = 0;
    for (auto block = static_cast<int64_t>(begin * band.per_sample); begin < end; ++block) {
      const auto first = static_cast<double>(block * band.kept_count);
      const double last = smaller(end, first + band.kept_count);
      sum += integrate(row.at(0, 2 * (block * row_points + band.row_offset)), begin - first,
                       last - first);
      begin = last;
    }
    return static_cast<float>(band.scale * sum);
  }

  // The power over places [begin, end), where complex sample m holds from place m to m + 1.
  SPECTRAIL_HOST_DEVICE static double integrate(const float* samples, double begin, double end) {
    if (begin >= end) return 0;
    const auto power = [=](int64_t m) { return double{load<Bin>(samples + 2 * m).power()}; };
    auto m = static_cast<int64_t>(begin);
    const auto last = static_cast<int64_t>(end);
    if (m == last) return (end - begin) * power(m);
    double sum = (static_cast<double>(m + 1) - begin) * power(m);
    if (end > static_cast<double>(last)) sum += (end - static_cast<double>(last)) * power(last);
    constexpr int kSums = 8;  // side by side, so that they vectorise
    float sums[kSums] = {};
    for (++m; m + kSums / 2 <= last; m += kSums / 2) {
      for (int i = 0; i < kSums; ++i) sums[i] += samples[2 * m + i] * samples[2 * m + i];
    }
    for (; m < last; ++m) sum += power(m);
    return sum + ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
           ((sums[1] + sums[5]) + (sums[3] + sums[7]));
  }
};

// Adds up full-rate bands that lie one after another. A stride of 2 takes their real parts.
struct SumBands {
  int64_t band_count;
  int64_t band_floats;
  int64_t stride;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* sums, Lanes lanes) const {
    const int64_t count = band_floats / stride;
    lanes.each(count, [&](int i) { sums[i] = 0; });
    for (int64_t b = 0; b < band_count; ++b)
      lanes.each(count,
                 [&, band = row[0] + b * band_floats](int i) { sums[i] += band[i * stride]; });
  }
};

}  // namespace spectrail::maps
