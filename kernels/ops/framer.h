#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/formulas/framing.h"

namespace spectrail {

// Gives each channel's samples to a plane of its own.
void append_to_planes(std::span<const float> interleaved, std::span<std::vector<float>> planes);

// The samples of a stream that frames still need, and the place of the next frame.
class Framer {
 public:
  Framer(const Framing& framing, int channel_count);

  void push(std::span<const float> interleaved);
  // For samples that outlive the framer. If they are one channel in one stretch of memory, they are
  // not copied.
  void push_in_place(std::span<const float> interleaved);
  void push_zeros(int64_t count);
  void finish() { finished_ = true; }

  int64_t sample_count() const { return sample_count_; }
  int64_t ready_frames() const;

  // Writes the framing.extent(frames) samples under the next frames, with their padding. The
  // first `skipped` frames are passed over.
  void copy_next(int channel, int64_t frames, float* out, int64_t skipped = 0) const;
  // Those samples where they lie, or none if they have padding or several channels.
  std::span<const float> view_next(int64_t frames) const;
  void advance(int64_t frames) { next_frame_ += frames; }

 private:
  std::span<const float> tail(int channel) const {
    return in_place_.empty() ? tails_[channel] : in_place_;
  }
  void discard_used();

  Framing framing_;
  std::vector<std::vector<float>> tails_;  // of each channel, from sample tail_start_
  std::span<const float> in_place_;        // or else the one channel, from sample 0
  int64_t tail_start_ = 0;
  int64_t sample_count_ = 0;
  int64_t next_frame_ = 0;
  bool finished_ = false;
};

}  // namespace spectrail
