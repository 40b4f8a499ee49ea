// The maps of spectrograms whose resolution depends on frequency.
#pragma once

#include "kernels/formulas/dot.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// One row of a sparse matrix: `count` weights, which lie at `weights_at` in the table, for the
// tap's values from `first` on. A table starts with these.
struct SparseRow {
  int32_t first;
  int32_t count;
  int32_t weights_at;
};

struct SparseProduct {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const auto own = load<SparseRow>(row[1] + column * kWordsOf<SparseRow>);
    return dot_product(row[0] + own.first, row[1] + own.weights_at, own.count);
  }
};

// Some columns of frames that lie `step` apart, averaged over each hop.
struct AverageOverHop {
  int64_t hop;
  int64_t step;
  int64_t width;
  int64_t first_column;
  int64_t column_count;

  // So many of those frames lie before the centre of the first hop.
  SPECTRAIL_HOST_DEVICE int64_t lead() const { return hop / 2 / step; }
  SPECTRAIL_HOST_DEVICE int64_t first_frame(int64_t row) const {
    return (row * hop + lead() * step - hop / 2 + step - 1) / step;
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* means, Lanes lanes) const {
    const int64_t first = first_frame(row.index);
    const int64_t end = first_frame(row.index + 1);
    const float weight = 1 / static_cast<float>(end - first);
    lanes.each(column_count, [&](int i) { means[i] = 0; });
    for (int64_t frame = first; frame < end; ++frame) {
      lanes.each(column_count, [&, values = row.at(0, frame * width + first_column)](int i) {
        means[i] += weight * values[i];
      });
    }
  }
};

// From each band's excitation to its sones. The table has the excitation of each one's threshold.
struct CompressExcitation {
  static constexpr float kExponent = 0.27F;

  float sones;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t band) const {
    const auto compressed = [](float power) { return fast_exp(kExponent * fast_log(power)); };
    const float rest = row[1][band];
    return sones * larger(compressed(row[0][band] + rest) - compressed(rest), 0.0F);
  }
};

}  // namespace spectrail::maps
