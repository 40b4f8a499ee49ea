// What a file's structure says about its length. libsndfile believes a header, and hides a cut.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "kernels/ops/spool.h"
#include "server/audio/decode/bytes.h"
#include "server/audio/decode/damage.h"

namespace spectrail::audio {

// The bytes of a file's samples.
struct Payload {
  std::optional<Damage> cut() const {
    return cut_short(held_bytes, promised_bytes, "bytes of samples");
  }

  int64_t offset = 0;
  int64_t held_bytes = 0;      // from there to the file's end
  int64_t promised_bytes = 0;  // 0 if the writer left the length open
  bool runs_on = false;        // to the file's end, past what was promised
};

// Of WAV, RF64, Wave64, AIFF, CAF, AU and SPHERE files.
std::optional<Payload> find_payload(const Spool& file);

// The body of the first chunk with this name, in those of them that have chunks.
std::optional<Slice> find_chunk(const Spool& file, std::string_view id);

}  // namespace spectrail::audio
