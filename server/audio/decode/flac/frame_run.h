#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/cpu/buffer.h"
#include "kernels/ops/packed_samples.h"
#include "kernels/ops/spool.h"
#include "server/audio/decode/flac/samples.h"

namespace spectrail::audio::flac {

// Decodes frames for as long as they are whole and follow one another. It takes several at once,
// which makes it faster than libFLAC; what follows a run, such as damage, is left to that.
class FrameRun {
 public:
  static bool can_decode(const StreamInfo& stream);

  // The file must outlive the run, whose first frame is at `offset`.
  FrameRun(const Spool& file, int64_t offset, const StreamInfo& stream);

  // As Decoder::read().
  void read(int64_t count, std::vector<float>& samples);
  // This looks only at the frames' headers. The back end checks the rest.
  std::optional<PackedSamples> read_packed(int64_t count);

  // Once it has ended: where its last frame ends.
  int64_t end_offset() const { return offset_; }

 private:
  void decode_batch();
  bool take_frame();
  std::span<const uint8_t> bytes_ahead();

  const Spool* file_;
  StreamInfo stream_;
  int64_t offset_;
  std::optional<uint64_t> next_number_;

  std::vector<uint8_t> window_;  // of the file, and then padding
  int64_t window_offset_ = 0;
  int64_t window_end_ = 0;
  std::vector<uint64_t> checksum_scratch_;

  cpu::Buffer row_values_;
  Rows rows_;
  std::vector<FrameHeader> frames_;
  std::vector<Predictor> predictors_;
  size_t given_count_ = 0;  // of frames_
};

}  // namespace spectrail::audio::flac
