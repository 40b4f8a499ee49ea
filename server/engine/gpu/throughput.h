#pragma once

#include <chrono>

#include "kernels/ops/spectral/presets.h"
#include "server/engine/engine.h"

namespace spectrail::engine {

// Seconds of audio that the back ends together turn into log-mel in a second, from samples in host
// memory to rows in host memory. Each gets a thread and full batches, after a warm-up.
double measure_log_mel(const Backends& backends, const SpectralSpec& spec,
                       std::chrono::duration<double> duration);

}  // namespace spectrail::engine
