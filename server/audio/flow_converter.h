#pragma once

#include <optional>

#include "kernels/ops/flow/flow.h"
#include "server/audio/converter.h"

namespace spectrail::audio {

// Does what a Converter and a ProfileMeter do, as the first nodes of an operation. The host then
// only moves bytes, and a GPU decodes, mixes and resamples them. It must last as long as that
// operation.
class FlowConverter {
 public:
  // Not for rates that only soxr itself takes.
  static bool can_convert(Format source, int sample_rate_hz);

  // The flow's input is the source's samples.
  FlowConverter(Flow& flow, Format source, ChannelChoice choice, int sample_rate_hz, bool profiles);
  FlowConverter(const FlowConverter&) = delete;
  FlowConverter& operator=(const FlowConverter&) = delete;

  // The chosen channels, at that rate.
  const Sound& sound() const { return sound_; }

  // Whole once the operation is done.
  const MixMeter& mix() const { return mix_; }
  const std::optional<ProfileSums>& profile() const { return profile_; }

 private:
  void add_profile(Flow& flow, int channel_count);
  RingBuffer& add_mix(Flow& flow, int channel_count);

  Sound sound_;
  MixMeter mix_;
  std::optional<ProfileSums> profile_;
};

}  // namespace spectrail::audio
