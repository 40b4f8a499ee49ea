// Where frames lie in a signal, as pure functions. Indices count samples from the signal's start.
#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

enum class Padding {
  kZeros,    // frame i is centred on sample i * hop, with zeros beyond the ends
  kReflect,  // likewise, with the signal mirrored about its first and last samples
  kNone,     // frame i starts at sample i * hop; whole frames only
  kFull,   // as kZeros, with more frames before and after, so that all that touch the signal exist
  kSame,   // frame i is centred on the middle of hop i, with the signal mirrored
  kKaldi,  // likewise, but the mirror images repeat the end samples, and the count is rounded
};

SPECTRAIL_HOST_DEVICE inline bool is_mirrored(Padding padding) {
  return padding == Padding::kReflect || padding == Padding::kSame || padding == Padding::kKaldi;
}

// Where a window shorter than the FFT sits in its frame.
enum class Alignment {
  kCenter,       // window sample W/2 lies on frame sample N/2
  kCenterEarly,  // (N-W)/2 zeros come first: one fewer than kCenter when N is even and W odd
  kStart,        // the frame is as long as the window, and zeros follow it into the FFT
};

struct Framing {
  int n_fft = 0;
  int window_length = 0;  // a window longer than the FFT wraps around its input
  int hop = 0;
  Padding padding = Padding::kZeros;
  Alignment alignment = Alignment::kCenterEarly;
  bool zero_phase = false;  // rotate window sample W/2 to FFT input 0
  bool drop_last_frame = false;
  bool heterodyne = false;  // measure phase at the signal's sample 0; operations see to that

  bool operator==(const Framing&) const = default;

  SPECTRAIL_HOST_DEVICE int bin_count() const { return n_fft / 2 + 1; }

  SPECTRAIL_HOST_DEVICE int frame_length() const {
    return alignment == Alignment::kStart || window_length > n_fft ? window_length : n_fft;
  }

  // Samples added before the signal.
  SPECTRAIL_HOST_DEVICE int pad_length() const {
    const int half = frame_length() / 2;
    if (padding == Padding::kFull) return half + (half + hop - 1) / hop * hop;
    if (padding == Padding::kSame) return (frame_length() - hop) / 2;
    if (padding == Padding::kKaldi) return half - hop / 2;
    return padding == Padding::kNone ? 0 : half;
  }

  // Those, and the ones that frames may take after it.
  SPECTRAIL_HOST_DEVICE int64_t total_pad_length() const {
    return padding == Padding::kKaldi ? frame_length() - hop + hop / 2 : 2 * int64_t{pad_length()};
  }

  SPECTRAIL_HOST_DEVICE int window_offset_in_frame() const {
    return alignment == Alignment::kCenter ? frame_length() / 2 - window_length / 2
                                           : (frame_length() - window_length) / 2;
  }

  // The FFT input that takes window sample 0. Later samples follow, modulo n_fft.
  SPECTRAIL_HOST_DEVICE int window_offset_in_fft() const {
    return zero_phase ? (n_fft - window_length / 2 % n_fft) % n_fft : window_offset_in_frame();
  }

  // The sample under the first sample of a frame's window. Negative in the padding.
  SPECTRAIL_HOST_DEVICE int64_t window_start(int64_t frame) const {
    return frame * hop - pad_length() + window_offset_in_frame();
  }

  // Samples from the first window's start to the last one's end, for one frame or more.
  SPECTRAIL_HOST_DEVICE int64_t extent(int64_t frames) const {
    return (frames - 1) * hop + window_length;
  }

  // Samples that a window shares with the next.
  SPECTRAIL_HOST_DEVICE int overlap() const {
    return window_length > hop ? window_length - hop : 0;
  }

  // Where a row starts in a batch's overlap-added sums. Each run's sums span its hops, and then the
  // overlap that later frames will add to.
  SPECTRAIL_HOST_DEVICE int64_t sums_offset(int64_t run_index, int64_t row) const {
    return row * hop + run_index * overlap();
  }

  SPECTRAIL_HOST_DEVICE int64_t frame_count(int64_t sample_count) const {
    const int64_t slack = sample_count + total_pad_length() - frame_length();
    if (sample_count == 0 || slack < 0) return 0;
    return slack / hop + (drop_last_frame ? 0 : 1);
  }

  // The shortest signal that has this many frames.
  SPECTRAIL_HOST_DEVICE int64_t shortest_signal(int64_t frames) const {
    if (frames == 0) return 0;
    const int64_t hops = frames - (drop_last_frame ? 0 : 1);
    const int64_t length = hops * hop + frame_length() - total_pad_length();
    return length > 0 ? length : 1;
  }

  // Frames that no later sample can change, once `sample_count` have arrived.
  SPECTRAIL_HOST_DEVICE int64_t settled_frame_count(int64_t sample_count) const {
    const int64_t slack = sample_count - window_start(0) - window_length;
    const bool mirror_unknown = is_mirrored(padding) && sample_count <= -window_start(0);
    if (slack < 0 || mirror_unknown) return 0;
    const int64_t filled = slack / hop + 1;
    return filled < frame_count(sample_count) ? filled : frame_count(sample_count);
  }
};

// Mirrors an index into [0, sample_count) as often as it takes. Only Kaldi's images repeat the end
// samples.
SPECTRAIL_HOST_DEVICE inline int64_t mirror_index(Padding padding, int64_t index,
                                                  int64_t sample_count) {
  if (sample_count == 1) return 0;
  const int64_t repeated = padding == Padding::kKaldi ? 1 : 0;
  const int64_t period = 2 * (sample_count - 1 + repeated);
  const int64_t phase = (index < 0 ? -index - repeated : index) % period;
  return phase < sample_count ? phase : period - repeated - phase;
}

}  // namespace spectrail
