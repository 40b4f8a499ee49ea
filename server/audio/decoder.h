#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "kernels/ops/spool.h"
#include "server/audio/format.h"

namespace spectrail::audio {

// Decodes a file piece by piece. Lengths in its header are never used to allocate.
class Decoder {
 public:
  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;

  virtual Format format() const = 0;

  // Replaces `samples` with about `count` of each channel, interleaved. None at the end.
  virtual void read(int64_t count, std::vector<float>& samples) = 0;

  // What the header claims, where a small file could hold a very long sound. Otherwise 0.
  virtual int64_t promised_count() const { return 0; }

  // Goes to a sample, before the first read(). After false, the decoder must be opened anew.
  virtual bool seek(int64_t /*sample*/) { return false; }

  // What was wrong with a file that still gave sound, as far as it has been read.
  virtual std::optional<std::string> warning() const = 0;
};

// Tells the format by the content. Throws Error if it is not audio. The file must outlive the
// decoder.
std::unique_ptr<Decoder> open_decoder(const Spool& file);

}  // namespace spectrail::audio
