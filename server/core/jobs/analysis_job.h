#pragma once

#include <memory>
#include <optional>

#include "kernels/ops/features.h"
#include "server/audio/converter.h"
#include "server/audio/source.h"
#include "server/core/jobs/job.h"

namespace spectrail::core {

struct AnalysisRequest {
  AnalysisSpec spec;
  std::optional<audio::PcmFormat> pcm;  // if unset, the input is an encoded file
  audio::ChannelChoice channels;
  bool profiles_source = false;

  // Throws Error for what no audio could make right.
  void check() const;
};

// Audio to features.
std::unique_ptr<Job> make_analysis_job(AnalysisRequest request);

}  // namespace spectrail::core
