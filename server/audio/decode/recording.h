#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "server/audio/decode/excerpt.h"
#include "server/audio/decode/remix.h"
#include "server/audio/decode/shared_decoder.h"

namespace spectrail::audio {

// A file that many segments are cut from. They share what has been learnt of it, so that none has
// to decode it from its start again. Thread-safe.
class Recording : public std::enable_shared_from_this<Recording> {
 public:
  explicit Recording(std::shared_ptr<const Spool> file) : file_(std::move(file)) {}

  const std::shared_ptr<const Spool>& file() const { return file_; }

  // It stands anywhere, until seek().
  std::unique_ptr<Decoder> open_reader();

 private:
  class Reader;

  // Takes a decoder that cannot skip.
  SharedDecoder* share(std::unique_ptr<Decoder> decoder);

  const std::shared_ptr<const Spool> file_;
  std::mutex mutex_;                            // guards all below
  std::vector<std::unique_ptr<Decoder>> idle_;  // that can skip
  std::unique_ptr<SharedDecoder> shared_;
};

// An encoded file that is all there, or a segment of one.
struct StoredSound {
  // This must outlive the decoder. Throws Error.
  std::unique_ptr<Decoder> open() const;

  std::shared_ptr<const Spool> file;
  std::optional<Segment> segment;
  std::shared_ptr<Recording> recording;  // of that file, if other segments share it
  std::optional<Remix> remix;
};

}  // namespace spectrail::audio
