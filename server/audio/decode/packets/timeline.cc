#include "server/audio/decode/packets/timeline.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace spectrail::audio {
namespace {

// Timestamps jitter and clocks drift, so a gap takes both a jump and some lag that has built up.
constexpr double kLeastJumpS = 0.015;
constexpr double kLeastLagS = 0.1;
constexpr double kTimestampRoundingS = 0.002;
// So that a few packets cannot stand for years.
constexpr double kMaxSilencePerSound = 100;

}  // namespace

Timeline::Placement Timeline::place(const Packet& packet, int64_t sample_count,
                                    int sample_rate_hz) {
  Placement placement;
  if (packet.damage) expect_loss();
  if (const double gap_s = packet.time_s ? take_gap_s(*packet.time_s) : 0; gap_s > 0) {
    if (gap_s <= std::min(max_gap_s_, spare_silence_s_)) {
      spare_silence_s_ -= gap_s;
      placement.silence_count = std::llround(gap_s * sample_rate_hz);
      placement.gap = filled_gap(gap_s);
      placement.gap->sample_count = placement.silence_count;
    } else {
      placement.gap = {kHasGap,
                       fmt::format("its timestamps jump by {:.3f} s, which were left out", gap_s),
                       Damage::kAllThatFollow};
    }
  }
  // A codec that trims for itself hides the length of its first packets.
  if (packet.time_s && (packet.sample_count || position_ > 0)) expected_s_ = packet.time_s;
  const double duration_s = static_cast<double>(sample_count) / sample_rate_hz;
  if (expected_s_) *expected_s_ += duration_s;
  longest_packet_s_ = std::max(longest_packet_s_, duration_s);
  spare_silence_s_ += kMaxSilencePerSound * duration_s;

  if (packet.skip_count > 0) unskipped_count_ = packet.skip_count;
  placement.skip_count = std::min(unskipped_count_, sample_count);
  unskipped_count_ -= placement.skip_count;
  placement.kept_count =
      std::max<int64_t>(0, sample_count - placement.skip_count - packet.discard_count);
  position_ += placement.silence_count + placement.kept_count;
  return placement;
}

double Timeline::take_gap_s(double time_s) {
  const bool is_after_loss = std::exchange(expects_loss_, false);
  if (!expected_s_) return 0;
  const double jump_s = time_s - *expected_s_;
  lag_s_ += jump_s;
  const double slack_s = std::max(kLeastLagS, 2 * longest_packet_s_);
  if (is_after_loss ? lag_s_ > kTimestampRoundingS : jump_s > kLeastJumpS && lag_s_ > slack_s)
    return std::exchange(lag_s_, 0);
  if (lag_s_ < -slack_s) lag_s_ = 0;  // the timestamps have begun anew
  return 0;
}

}  // namespace spectrail::audio
