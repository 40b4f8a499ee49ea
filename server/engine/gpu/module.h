#pragma once

#include <filesystem>

#include "kernels/backend/gpu_runtime.h"

namespace spectrail::engine {

// Throws Error if the usual module could find no GPU anyway. Loading cuFFT to learn that would take
// a third of a short command's time.
void require_cuda_driver();

// Loads $SPECTRAIL_CUDA_MODULE, or else libspectrail_cuda.so from that folder. Throws Error, naming
// what is missing. The module is never unloaded.
const GpuRuntime& load_cuda_module(const std::filesystem::path& folder);

}  // namespace spectrail::engine
