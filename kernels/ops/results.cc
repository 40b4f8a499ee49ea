#include "kernels/ops/results.h"

namespace spectrail {

int64_t ArrayInfo::row_floats() const {
  int64_t floats = type == DataType::kComplex64 ? 2 : 1;
  for (const int64_t size : row_shape) floats *= size;
  return floats;
}

}  // namespace spectrail
