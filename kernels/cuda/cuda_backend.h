#pragma once

#include <cuda_runtime.h>
#include <cstddef>

#include <memory>

#include "kernels/backend/gpu_runtime.h"

namespace spectrail::cuda {

// Throws BackendError. Any thread may use the result, one at a time.
std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits);
std::unique_ptr<Backend> make_backend_on(int ordinal, cudaStream_t stream);

}  // namespace spectrail::cuda
