// CUDA's and cuFFT's status codes as BackendErrors.
#pragma once

#include <cuda_runtime.h>
#include <cufft.h>

#include <string_view>

#include "kernels/backend/backend.h"

namespace spectrail::cuda {

// `doing` completes "... failed", as in "the upload".
void check(cudaError_t status, std::string_view doing);
void check(cufftResult status, std::string_view doing);

}  // namespace spectrail::cuda
