#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/audio/converter.h"
#include "server/audio/decode/decoder.h"

namespace spectrail::audio {

// A file's sound, over and over. It is decoded once, and only as far as it is read.
class Loop {
 public:
  // A rate of 0 keeps the file's.
  Loop(std::unique_ptr<Spool> file, ChannelChoice choice, int sample_rate_hz);

  int sample_rate_hz() const { return sample_rate_hz_; }
  Channels channels() const { return converter_.channels(); }

  // The next `count` samples of each channel, which last until the next call.
  std::span<const float> read(int64_t count);

  std::optional<std::string> warning() const {
    const std::optional<std::string> damage = decoder_->damage().warning();
    return is_whole_ && damage ? damage : converter_.mix().warning();
  }

 private:
  void decode_more();

  std::unique_ptr<Spool> file_;
  std::unique_ptr<Decoder> decoder_;
  int sample_rate_hz_;
  Converter converter_;
  std::unique_ptr<Spool> sound_;
  bool is_whole_ = false;
  int64_t position_bytes_ = 0;
  std::vector<float> decoded_;
  std::vector<float> samples_;
};

}  // namespace spectrail::audio
