#pragma once

#include <cstddef>
#include <memory>

#include "kernels/backend/gpu_runtime.h"

namespace spectrail::cuda {

// Throws BackendError. Any thread may use the result, one at a time.
std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits);

}  // namespace spectrail::cuda
