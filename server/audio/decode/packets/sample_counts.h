// The codecs whose packets tell their length in their first bytes.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "server/audio/decode/packets/demuxer.h"

namespace spectrail::audio {

struct SampleCounter {
  // Takes the packets in their order. It gives nothing for one that cannot be sound.
  std::function<std::optional<int64_t>(const AVPacket&)> count;
  std::optional<LeadIn> lead_in;
};

// Opus is counted at 48 kHz.
std::optional<SampleCounter> make_sample_counter(const AVCodecParameters& parameters);

}  // namespace spectrail::audio
