// What the operations that turn frames into sound have in common.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kernels/ops/operation.h"
#include "kernels/support/error.h"

namespace spectrail {

// Keeps a clip's length and its count of frames in agreement.
class Resynthesis : public Operation {
 public:
  // For a length that becomes known late. It must come before the frames that reach past it.
  void set_length(int64_t sample_count) { length_ = sample_count; }

 protected:
  Resynthesis(const Framing& framing, std::optional<int64_t> length)
      : framing_(framing), length_(length) {}

  const Framing& framing() const { return framing_; }
  std::optional<int64_t> length() const { return length_; }
  int64_t received_frames() const { return received_frames_; }

  void receive(int64_t frame_count) {
    received_frames_ += frame_count;
    if (length_ && received_frames_ > framing_.frame_count(*length_)) reject_frame_count("more");
  }

  // From here on, the length is known.
  void settle_length() {
    if (!length_) {
      require(received_frames_ > 0, "the STFT has no frames");
      // The frames of full padding go on past the end.
      const int64_t hops = framing_.padding == Padding::kFull ? 0 : received_frames_;
      length_ = std::max(framing_.shortest_signal(received_frames_), framing_.window_start(hops));
    } else if (received_frames_ != framing_.frame_count(*length_)) {
      reject_frame_count(std::to_string(received_frames_));
    }
  }

 private:
  [[noreturn]] void reject_frame_count(const std::string& received) const {
    const int64_t length = length_.value_or(0);
    reject(
        "a length of {} samples takes {} frames, but the STFT has {}; correct the length or "
        "leave it out",
        length, framing_.frame_count(length), received);
  }

  Framing framing_;
  std::optional<int64_t> length_;
  int64_t received_frames_ = 0;
};

// The sums of a window's copies, a hop apart, from frame 0 on.
class OverlapWeights {
 public:
  OverlapWeights(std::vector<double> window, int hop) : hop_(hop), tails_(std::move(window)) {
    for (const double value : tails_) peak_ = std::max(peak_, std::abs(value));
    for (int64_t n = std::ssize(tails_) - 1; n >= 0; --n) tails_[n] += tail(n + hop);
  }

  // Under window sample n of `frame`, which must be the last frame to reach it. The second term
  // takes away the frames that would have come before the first.
  double at(int64_t frame, int64_t n) const { return tail(n) - tail(n + (frame + 1) * hop_); }

  // Of one window.
  double peak() const { return peak_; }

 private:
  double tail(int64_t n) const { return n < std::ssize(tails_) ? tails_[n] : 0; }

  int hop_;
  std::vector<double> tails_;  // the sum of window samples n, n + hop, n + 2 hop, ...
  double peak_ = 0;
};

}  // namespace spectrail
