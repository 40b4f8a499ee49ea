// Which of the vocoder's windows each band takes in each frame.
#pragma once

#include "kernels/formulas/frame_position.h"
#include "kernels/formulas/vocoder.h"

namespace spectrail::maps {

// At equal energy, the window that suits a sound gathers it in the fewest bins, and so has the
// least sum of magnitudes. The first tap has a Position, and each other tap has one layer's sums,
// a row of bands for each of its hops.
struct ChooseWindows {
  struct Sums {
    int hop;    // in samples at the full rate
    int reach;  // they are averaged this far to each side
    int band_count;
    float weight;

    SPECTRAIL_HOST_DEVICE int64_t first_row(int64_t centre) const {
      return larger<int64_t>(0, centre - reach) / hop;
    }
    SPECTRAIL_HOST_DEVICE int64_t end_row(int64_t centre) const {
      return larger<int64_t>(0, centre + reach) / hop + 1;
    }
  };

  int layer_count;
  Sums layers[kMaxLayers];

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output) const {
    auto position = load<Position>(row[0]);
    for (int band = 0; band < kVocoderBands - 1; ++band) {
      int choice = 0;
      float least = INFINITY;
      for (int l = 0; l < kMaxLayers; ++l) {
        if (l >= layer_count || band >= layers[l].band_count) continue;
        const float own = cost(row, 1 + l, layers[l], position.centre, band);
        choice = own < least ? l : choice;
        least = smaller(own, least);
      }
      position.layers.set(band, choice);
    }
    store(output, position);
  }

  SPECTRAIL_HOST_DEVICE static float cost(const Row& row, int tap, Sums sums, int64_t centre,
                                          int band) {
    const int64_t first = sums.first_row(centre);
    const auto count = static_cast<int>(sums.end_row(centre) - first);
    const auto offset = static_cast<int>(first * sums.hop - centre);
    const float* const values = row.at(tap, first * sums.band_count) + band;
    const float scale = 1 / static_cast<float>(sums.reach);
    float sum = 0;
    float total = kTiny;
    for (int i = 0; i < count; ++i) {
      const float x = static_cast<float>(offset + i * sums.hop) * scale;
      const float taper = larger(0.0F, 1 - x * x);
      sum += taper * taper * values[int64_t{i} * sums.band_count];
      total += taper * taper;
    }
    return sums.weight * sum / total;
  }
};

}  // namespace spectrail::maps
