#pragma once

#include <algorithm>
#include <vector>

#include "client/plot/views/passage.h"

namespace spectrail::plot {

// An array's rows in bounded memory. Whenever they become too many, neighbours are joined.
struct Timeline {
  void add(const FrameRow& row) {
    constexpr size_t kMaxFloats = size_t{1} << 25;
    if (frame_count == 0) first_s = row.time_s;
    hop_s = row.hop_s;
    if (frame_count++ % stride != 0) return join(rows.back(), row.values);
    if (rows.size() % 2 == 0 &&
        (rows.size() >= 2 * least_row_count || rows.size() * row.values.size() > kMaxFloats))
      halve();
    rows.emplace_back(row.values.begin(), row.values.end());
  }

  // Of its first frame.
  double time_of(size_t row) const { return first_s + static_cast<double>(row * stride) * hop_s; }
  // Row r spans from r to r + 1.
  double row_at(double time_s) const {
    return ((time_s - first_s) / hop_s + 0.5) / static_cast<double>(stride);
  }

  size_t least_row_count = 0;
  bool keeps_maxima = false;  // and otherwise the first of the frames that are joined

  std::vector<std::vector<float>> rows;
  size_t stride = 1;  // frames in a row
  size_t frame_count = 0;
  double first_s = 0;
  double hop_s = 0;

 private:
  void join(std::vector<float>& kept, std::span<const float> other) const {
    if (keeps_maxima) std::ranges::transform(kept, other, kept.begin(), std::ranges::max);
  }

  void halve() {
    for (size_t row = 0; row < rows.size(); row += 2) {
      join(rows[row], rows[row + 1]);
      rows[row / 2].swap(rows[row]);
    }
    rows.resize(rows.size() / 2);
    stride *= 2;
  }
};

}  // namespace spectrail::plot
