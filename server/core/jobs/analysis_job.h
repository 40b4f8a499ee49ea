#pragma once

#include <memory>
#include <optional>

#include "kernels/ops/features.h"
#include "server/audio/converter.h"
#include "server/audio/resample/polyphase.h"
#include "server/audio/source.h"
#include "server/core/jobs/job.h"

namespace spectrail::core {

struct AnalysisRequest {
  AnalysisSpec spec;
  std::optional<audio::PcmFormat> pcm;  // if unset, the input is an encoded file
  audio::ChannelChoice channels;
  bool profiles_source = false;
  audio::ResampleFilter filter;
  std::vector<double> speeds;

  // The flows have the sound at the analysis's rate.
  void emit(Flows& flows, Channels own_channels, int sample_rate_hz,
            const SpoolFactory& make_spool = {}) const;

  // Throws Error for what no audio could make right.
  void check() const;
};

// What follows the names of a speed's arrays.
std::string speed_suffix(double speed);

// Audio to features.
std::unique_ptr<Job> make_analysis_job(AnalysisRequest request);

}  // namespace spectrail::core
