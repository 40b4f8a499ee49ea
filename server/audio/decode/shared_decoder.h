#pragma once

#include <cstdint>
#include <deque>
#include <exception>
#include <memory>
#include <mutex>
#include <vector>

#include "server/audio/decode/decoder.h"

namespace spectrail::audio {

// One pass over a file that cannot skip, for readers at several places. It keeps the latest samples
// in spools. If a reader wants earlier ones, it starts over and from then on keeps them all.
// Thread-safe.
class SharedDecoder {
 public:
  static constexpr int64_t kUsualSpoolBytes = int64_t{64} << 20;

  // The file must outlive it. The decoder is of that file.
  SharedDecoder(const Spool& file, std::unique_ptr<Decoder> decoder,
                int64_t spool_bytes = kUsualSpoolBytes);

  Format format() const { return format_; }
  const std::string& codec() const { return codec_; }

  // As Decoder::read(), from this sample on.
  void read(int64_t first, int64_t count, std::vector<float>& samples);
  DamageLog damage() const;

 private:
  struct Kept {
    int64_t first;
    std::unique_ptr<Spool> samples;
  };

  void start_over();
  void decode_more();

  const Spool* const file_;
  const Format format_;
  const std::string codec_;
  const int64_t spool_bytes_;

  mutable std::mutex mutex_;          // guards all below
  std::unique_ptr<Decoder> decoder_;  // null until it is needed again
  std::exception_ptr fault_;          // of the file, at end_
  std::deque<Kept> kept_;
  int64_t end_ = 0;
  bool has_ended_ = false;
  bool keeps_all_ = false;
  DamageLog earlier_damage_;  // of decoders that are gone
  std::vector<float> decoded_;
};

}  // namespace spectrail::audio
