#pragma once

#include <memory>
#include <optional>

#include "kernels/ops/effects.h"
#include "server/audio/converter.h"
#include "server/audio/resample/polyphase.h"
#include "server/audio/source.h"
#include "server/core/jobs/job.h"

namespace spectrail::core {

struct TransformRequest {
  Effect effect;
  std::optional<audio::PcmFormat> pcm;  // if unset, the input is an encoded file
  audio::ChannelChoice channels{audio::ChannelChoice::kAll};
  int sample_rate_hz = 0;          // 0 keeps the audio's
  int64_t carrier_byte_count = 0;  // at the start of a cross-synthesis's input
  audio::ResampleFilter filter;

  // Throws Error for what no audio could make right.
  void check() const;
};

// Audio to audio.
std::unique_ptr<Job> make_transform_job(TransformRequest request);

}  // namespace spectrail::core
