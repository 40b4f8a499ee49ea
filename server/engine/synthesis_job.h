#pragma once

#include <memory>

#include "kernels/ops/spectral/params.h"
#include "server/engine/job.h"

namespace spectrail::engine {

// An STFT to audio. The input is its rows as complex64.
std::unique_ptr<Job> make_synthesis_job(StftModel model);

}  // namespace spectrail::engine
