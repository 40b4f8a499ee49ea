#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "kernels/ops/packed_samples.h"
#include "kernels/ops/spool.h"
#include "server/audio/decode/damage.h"
#include "server/audio/format.h"

namespace spectrail::audio {

// Decodes a file piece by piece. Lengths in its header are never used to allocate. After an
// exception it is of no more use.
class Decoder {
 public:
  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;

  virtual Format format() const = 0;
  // Such as "mp3" or "pcm_s16", of the file's first part.
  virtual std::string codec() const = 0;

  // Replaces `samples` with about `count` of each channel, interleaved. None at the end.
  virtual void read(int64_t count, std::vector<float>& samples) = 0;

  // The same as they are stored, for a back end to decode, if they are of a kind that one can.
  virtual std::optional<PackedSamples> read_packed(int64_t /*count*/) { return std::nullopt; }

  // Goes as near to the sample as is quick, but not past it, and says where that is. It goes back
  // only if it has passed the sample. What follows has the same bits as if all had been read.
  virtual int64_t seek(int64_t sample) = 0;
  // Whether that spares it from decoding what lies before, as far as it has seen the file.
  virtual bool can_skip() = 0;

  // What the header claims, where a small file could hold a very long sound. Otherwise 0.
  virtual int64_t promised_count() const { return 0; }

  // As far as it has been read.
  virtual DamageLog damage() const = 0;
};

// Tells the format by the content. Throws Error if it is not audio. The file must outlive the
// decoder.
std::unique_ptr<Decoder> open_decoder(const Spool& file);

}  // namespace spectrail::audio
