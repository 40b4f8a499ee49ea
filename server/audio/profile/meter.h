#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "kernels/formulas/maps/audio.h"
#include "server/audio/format.h"
#include "server/audio/profile/profile.h"
#include "server/audio/profile/scans.h"

namespace spectrail::audio {

// What some of a sound's blocks hold. Parts add up to the same in any order.
struct ProfileSums {
  struct Frame {
    uint64_t rank = 0;  // random, and those of the lowest are kept
    std::array<float, kProfileFrameLength> samples;
  };

  void add(const ProfileSums& other);
  void add(int64_t index, const maps::ProfileBlock& block);
  bool would_keep(uint64_t rank) const;
  void keep(const Frame& frame);

  // Without the codec.
  Profile profile(Format format) const;

  int32_t peak_bits = 0;
  int64_t value_count = 0;
  int64_t clipped_count = 0;
  int64_t silent_count = 0;
  uint64_t fingerprint = 0;
  std::vector<Frame> frames;
  uint64_t highest_rank = 0;  // of those
};

// Looks at samples in blocks that lie at fixed places, however they are cut.
class ProfileMeter {
 public:
  explicit ProfileMeter(int channel_count) : channel_count_(channel_count) {}

  // For a span of a sound, whose samples come from `position` on. Its own blocks are those that
  // begin from `first` to before `end`.
  void limit_to(int64_t position, int64_t first, int64_t end);
  bool needs_more() const { return !own_sums_; }

  // Gives their largest magnitude, or NaN.
  float add(std::span<const float> samples);

  // After the last samples. A span that ends the sound also has the blocks after its own.
  ProfileSums finish(bool ends_sound = true);

 private:
  void add_to_block(std::span<const float> samples, BitSummary bits);
  void end_block();

  int64_t channel_count_;
  int64_t position_ = 0;
  int64_t first_ = 0;
  int64_t end_ = INT64_MAX;
  ProfileSums sums_;
  std::optional<ProfileSums> own_sums_;  // once it has passed the end

  // Of the current block.
  int64_t filled_count_ = 0;
  int64_t block_index_ = 0;
  maps::ProfileBlock block_;
  bool takes_frame_ = false;
  ProfileSums::Frame frame_{};
};

}  // namespace spectrail::audio
