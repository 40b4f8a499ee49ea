#pragma once

#include "server/core/jobs/transform_job.h"

namespace spectrail::core {

// A carrier's file and then a modulator, to audio. The request's effect must be a CrossSpec.
std::unique_ptr<Job> make_cross_job(TransformRequest request);

}  // namespace spectrail::core
