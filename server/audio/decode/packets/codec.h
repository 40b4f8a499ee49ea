#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/audio/decode/packets/libav.h"
#include "server/audio/format.h"

namespace spectrail::audio {

// Turns packets into samples, with the channels in WAV's order.
class Codec {
 public:
  struct Outcome {
    bool has_failed = false;
    std::optional<std::string> complaint;
  };

  Codec() = default;
  Codec(const Codec&) = delete;
  Codec& operator=(const Codec&) = delete;
  virtual ~Codec() = default;

  virtual std::string name() const = 0;
  // Of the latest samples. Before any, it may be all zeros.
  virtual Format format() const = 0;

  // Replaces `samples`. Null marks the end, and gives what it has held back.
  virtual Outcome decode(const AVPacket* packet, std::vector<float>& samples) = 0;

  // Forgets the earlier packets.
  virtual void reset() = 0;
};

enum class Trimming { kByCodec, kByCaller };

// Throws Unsupported.
std::unique_ptr<Codec> make_libav_codec(const AVCodecParameters& parameters, Trimming trimming);

// libopus, which can decode at a lower rate, and is the reference for speech. It trims nothing.
std::unique_ptr<Codec> make_opus_codec(std::string_view opus_head, int sample_rate_hz);

}  // namespace spectrail::audio
