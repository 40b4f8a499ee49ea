// Normalisation by the mean and deviation of a clip's columns. The sums are of the distances from
// the first row, so a large mean costs no precision, and a constant column has no variance.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail::maps {

// Rows of a chunk to each column's sum, and then each one's sum of squares. Of all chunks, the
// first row.length values count. The second tap is the first row.
struct SumChunk {
  static constexpr int64_t kRows = 32;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* sums, Lanes lanes) const {
    const int64_t width = row.views[1].length;
    const int64_t count = smaller(kRows * width, row.length - row.index * kRows * width);
    float* const squares = sums + width;
    lanes.each(width, [&](int i) { sums[i] = squares[i] = 0; });
    for (int64_t first = 0; first < count; first += width) {
      lanes.each(smaller(width, count - first),
                 [&, values = row[0] + first, origin = row[1]](int i) {
                   const float distance = values[i] - origin[i];
                   sums[i] += distance;
                   squares[i] += distance * distance;
                 });
    }
  }
};

// Carries the chunks' totals, as doubles.
struct AddChunks {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* totals, float* /*output*/,
                                  Lanes lanes) const {
    lanes.each(row.views[0].length, [&, sums = row[0]](int64_t i) {
      store(totals + 2 * i, load<double>(totals + 2 * i) + sums[i]);
    });
  }
};

// Those totals, of row.length values, to each column's mean and then each one's scale.
struct FindMoments {
  bool pools_columns = false;
  bool removes_mean = true;
  bool scales = true;
  bool is_unbiased = false;
  double variance_offset = 0;
  double deviation_offset = 0;

  bool operator==(const FindMoments&) const = default;

  struct Column {
    double count;
    double mean;
    double squares;  // about that mean
  };

  SPECTRAIL_HOST_DEVICE static Column column(const Row& row, int64_t i) {
    const int64_t width = row.views[1].length;
    const int64_t count = (row.length + width - 1 - i) / width;
    const auto sum = load<double>(row[0] + 2 * i);
    const double shift = sum / static_cast<double>(larger<int64_t>(count, 1));
    return {static_cast<double>(count), row[1][i] + shift,
            larger(0.0, load<double>(row[0] + 2 * (width + i)) - sum * shift)};
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE static Column pool(const Row& row, Lanes lanes) {
    const int64_t width = row.views[1].length;
    Column all{static_cast<double>(row.length), 0, 0};
    for (int64_t i = lanes.index(); i < width; i += Lanes::kCount) {
      const Column own = column(row, i);
      all.mean += own.count * own.mean;
    }
    all.mean = lanes.sum(all.mean) / larger(all.count, 1.0);
    for (int64_t i = lanes.index(); i < width; i += Lanes::kCount) {
      const Column own = column(row, i);
      all.squares += own.squares + own.count * (own.mean - all.mean) * (own.mean - all.mean);
    }
    all.squares = lanes.sum(all.squares);
    return all;
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* moments, Lanes lanes) const {
    const int64_t width = row.views[1].length;
    const Column all = pools_columns ? pool(row, lanes) : Column();
    for (int64_t i = lanes.index(); i < width; i += Lanes::kCount) {
      const Column own = pools_columns ? all : column(row, i);
      const double variance = own.squares / larger(own.count - (is_unbiased ? 1 : 0), 1.0);
      const double deviation = sqrt(variance + variance_offset) + deviation_offset;
      moments[i] = removes_mean ? static_cast<float>(own.mean) : 0;
      moments[width + i] = !scales ? 1 : deviation > kTiny ? static_cast<float>(1 / deviation) : 0;
    }
  }
};

// The second tap, or the table, has each column's mean and then each one's scale.
struct Standardize {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* result, Lanes lanes) const {
    const int64_t width = row.views[0].length;
    lanes.each(width, [&, values = row[0], means = row[1], scales = row[1] + width](int i) {
      result[i] = (values[i] - means[i]) * scales[i];
    });
  }
};

}  // namespace spectrail::maps
