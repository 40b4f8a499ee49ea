#pragma once

#include <cstdint>
#include <optional>

#include "server/audio/decode/packets/demuxer.h"

namespace spectrail::audio {

// Decides where each packet's samples go. It needs only their count, so packets that are passed
// over leave it just as those that are decoded.
class Timeline {
 public:
  struct Placement {
    int64_t silence_count = 0;  // comes first
    int64_t skip_count = 0;     // of the packet's samples
    int64_t kept_count = 0;     // after those
    std::optional<Damage> gap;
  };

  explicit Timeline(double max_gap_s) : max_gap_s_(max_gap_s) {}

  Placement place(const Packet& packet, int64_t sample_count, int sample_rate_hz);

  // The next timestamp is then followed exactly.
  void expect_loss() { expects_loss_ = true; }

  // The samples that have been placed.
  int64_t position() const { return position_; }

 private:
  double take_gap_s(double time_s);

  double max_gap_s_;
  int64_t position_ = 0;
  int64_t unskipped_count_ = 0;
  std::optional<double> expected_s_;  // the next packet's timestamp
  double lag_s_ = 0;                  // of the samples behind the timestamps
  double longest_packet_s_ = 0;
  double spare_silence_s_ = max_gap_s_;
  bool expects_loss_ = false;
};

}  // namespace spectrail::audio
