#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>

#include "server/audio/format.h"

struct sf_private_tag;

namespace spectrail::audio {

enum class Container { kWav, kFlac };
enum class Encoding { kFloat32, kPcm16, kPcm24 };

// Writes a sound file piece by piece. Integer encodings clip at full scale.
class Encoder {
 public:
  // A WAV file that may pass 4 GiB, going by `sample_count`, is written as RF64.
  Encoder(const std::filesystem::path& path, Format format, Container container, Encoding encoding,
          std::optional<int64_t> sample_count);

  void write(std::span<const float> interleaved);
  void close();

  int64_t clipped_count() const { return clipped_count_; }

 private:
  std::unique_ptr<sf_private_tag, int (*)(sf_private_tag*)> file_;
  bool clips_;
  int64_t clipped_count_ = 0;
};

}  // namespace spectrail::audio
