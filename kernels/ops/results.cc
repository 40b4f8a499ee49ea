#include "kernels/ops/results.h"

#include <algorithm>

#include "kernels/support/error.h"

namespace spectrail {

int64_t ArrayInfo::row_floats() const {
  int64_t floats = type == DataType::kComplex64 ? 2 : 1;
  for (const int64_t size : row_shape) floats *= size;
  return floats;
}

int64_t ArrayInfo::row_bytes() const {
  constexpr int64_t kBytesByType[]{4, 4, 2, 4, 8, 1};
  return row_floats() * kBytesByType[static_cast<int>(type)];
}

void require_small_rows(const ArrayInfo& array) {
  const size_t row_bytes = std::max(array.row_bytes(), array.row_floats() * kFloatBytes);
  require(row_bytes <= kMaxRowBytes,
          "a frame of {} would take {} bytes, and a message holds {}; use a smaller n_fft, fewer "
          "channels or, where time is not its first axis, a shorter clip or window",
          array.name, row_bytes, kMaxRowBytes);
}

void Report::warn(std::string warning) {
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(std::move(warning));
}

}  // namespace spectrail
