#pragma once

#include "kernels/backend/gpu_runtime.h"

namespace spectrail::engine {

// Loads $SPECTRAIL_CUDA_MODULE, or else ../lib/spectrail/libspectrail_cuda.so as seen from the
// program. Throws Error, naming what is missing. The module is never unloaded.
const GpuRuntime& load_cuda_module();

}  // namespace spectrail::engine
