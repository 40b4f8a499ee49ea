#pragma once

#include <memory>
#include <optional>

#include "kernels/ops/models.h"
#include "server/core/jobs/job.h"

namespace spectrail::core {

// A model to audio. The input is the model's blocks as float32: for an STFT, its rows. Throws Error
// for a model that is not consistent.
std::unique_ptr<Job> make_synthesis_job(Model model,
                                        std::optional<StretchSpec> stretch = std::nullopt);

}  // namespace spectrail::core
