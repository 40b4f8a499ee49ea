// The maps on rows of band powers, for the analysis and the synthesis of noise.
#pragma once

#include "kernels/formulas/noise.h"
#include "kernels/formulas/random.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// A mean of the tap's rows, under the table's weights.
struct PoolRows {
  int64_t bands;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* means, Lanes lanes) const {
    lanes.each(bands, [&](int b) { means[b] = 0; });
    for (int64_t i = 0; i < row.views[1].length; ++i) {
      lanes.each(bands, [&, weight = row[1][i], powers = row[0] + i * bands](int b) {
        means[b] += weight * powers[b];
      });
    }
  }
};

// `stride` rows for each of the tap's, along straight lines.
struct SpreadRows {
  int64_t bands;
  int64_t stride;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* spread, Lanes lanes) const {
    const float t = static_cast<float>(row.index % stride) / static_cast<float>(stride);
    const float* const rows = row.at(0, row.index / stride * bands);
    lanes.each(bands, [&](int b) { spread[b] = (1 - t) * rows[b] + t * rows[bands + b]; });
  }
};

// Each band from the tap that the table names.
struct ChooseLayer {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t band) const {
    const float first = row[0][band];
    const float second = row[1][band];
    return row[2][band] > 0 ? second : first;
  }
};

// From surveys of the whole, the sines, the residual and the short frames' powers, to a gain for
// each of those powers. The table has the share of each band's noise that lands in a neighbour.
struct BalanceNoise {
  static constexpr int kReach = 3;  // of the taps, in rows to either side

  int64_t bands;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t band) const {
    constexpr double kAllowedExcess = 0.05;  // of a band's power, from a neighbour's spill
    constexpr double kMaxGain = 4;
    const auto room_in = [&](int64_t b) {
      return wanted(row, b) + kAllowedExcess * around(row, 0, b);
    };
    const double room =
        smaller(room_in(larger<int64_t>(0, band - 1)), room_in(smaller(band + 1, bands - 1)));
    return static_cast<float>(smaller(kMaxGain, smaller(wanted(row, band), room / row[4][band]) /
                                                    (around(row, 3, band) + kTiny)));
  }

  SPECTRAIL_HOST_DEVICE double around(const Row& row, int survey, int64_t band) const {
    double sum = 0;
    for (int i = -kReach; i <= kReach; ++i)
      sum += row[survey][(kReach + i) * bands + band] *
             static_cast<double>(kReach + 1 - larger(i, -i));
    return sum;
  }

  // Fresh noise adds its power to the sines', where the residual may have cancelled some of theirs
  // or added more than its own. That matters only in a band where the residual is not far down.
  SPECTRAIL_HOST_DEVICE double wanted(const Row& row, int64_t band) const {
    const double whole = around(row, 0, band);
    const double residual = around(row, 2, band);
    const double weight = smaller(1.0, 8 * residual / (whole + kTiny));
    return larger(0.0, residual + weight * (whole - around(row, 1, band) - residual));
  }
};

// The square of the gain at which noise adds what is wanted to the sines' power. The taps are the
// powers of what is wanted, the sines, the noise, and both. Far under the sines, their chance
// agreement with it is no matter, and would swamp it.
struct CorrectNoise {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t band) const {
    constexpr double kMaxCorrection = 2.5;
    const double wanted = row[0][band];
    const double sines = row[1][band];
    const double noise = row[2][band];
    const double cross =
        (row[3][band] - sines - noise) * smaller(1.0, 8 * wanted / (sines + wanted + kTiny));
    const double gain =
        clamped((sqrt(cross * cross + 4 * noise * wanted) - cross) / (2 * noise + kTiny),
                1 / kMaxCorrection, kMaxCorrection);
    return static_cast<float>(gain * gain);
  }
};

// Band powers times the table's densities, after a random key, as NoisePlan takes them.
struct KeyNoise {
  uint64_t seed;
  int layer;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output, Lanes lanes) const {
    if (lanes.index() == 0)
      store(output, static_cast<uint32_t>(random_bits(seed, 2 * row.index + layer) >> 32));
    lanes.each(row.views[0].length, [&, powers = row[0], densities = row[1]](int b) {
      output[kKeyFloats + b] = powers[b] * densities[b];
    });
  }
};

}  // namespace spectrail::maps
