#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/ops/spool.h"
#include "server/audio/decode/flac/frame.h"

namespace spectrail::audio::flac {

struct FramePlace {
  int64_t offset = 0;
  int64_t sample = 0;  // as the frame's header has it
};

// The frame whose header is at this very byte.
std::optional<FramePlace> frame_at(const Spool& file, const StreamInfo& stream, int64_t offset);

// Finds frames by their numbers, without reading much of the file, which must outlive it.
class FrameIndex {
 public:
  FrameIndex(const Spool& file, const StreamInfo& stream, FramePlace first);

  // The numbers rise throughout, as far as some dozens of frames show. In a file that was joined
  // from several they begin anew, and then say nothing of a frame's place.
  bool is_in_order() const;
  FramePlace last() const { return known_.back(); }

  // One that begins at the sample or a little before it.
  FramePlace find(int64_t sample) const;

 private:
  std::optional<FramePlace> first_from(int64_t offset) const;

  const Spool* file_;
  StreamInfo stream_;
  std::vector<FramePlace> known_;  // by offset
};

}  // namespace spectrail::audio::flac
