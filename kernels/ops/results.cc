#include "kernels/ops/results.h"

#include <algorithm>
#include <utility>

namespace spectrail {

int64_t ArrayInfo::row_floats() const {
  int64_t floats = type == DataType::kComplex64 ? 2 : 1;
  for (const int64_t size : row_shape) floats *= size;
  return floats;
}

ArrayWriter::ArrayWriter(Results& results, ArrayInfo array)
    : results_(&results), array_(std::move(array)) {
  results.arrays.push_back(array_);
}

void ArrayWriter::append(std::vector<float> rows) {
  if (rows.empty()) return;
  results_->blocks.push_back({array_, next_row_, std::move(rows)});
  next_row_ += results_->blocks.back().row_count();
}

std::vector<float> interleave(std::span<const float> planes, int channel_count,
                              int64_t floats_per_row) {
  if (channel_count == 1) return {planes.begin(), planes.end()};
  const int64_t plane_floats = std::ssize(planes) / channel_count;
  std::vector<float> rows(planes.size());
  float* out = rows.data();
  for (int64_t at = 0; at < plane_floats; at += floats_per_row) {
    for (int c = 0; c < channel_count; ++c) {
      out = std::copy_n(&planes[c * plane_floats + at], floats_per_row, out);
    }
  }
  return rows;
}

}  // namespace spectrail
