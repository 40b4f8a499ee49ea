// A frame's syntax, as in RFC 9639.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "server/audio/flac/bits.h"
#include "server/audio/format.h"

namespace spectrail::audio::flac {

inline constexpr int kMaxOrder = 32;
// With one more for a side channel and 15 for the shift, a prediction then fits 32 bits.
inline constexpr int kMaxSampleBits = 16;

struct StreamInfo {
  Format format;
  int sample_bits = 0;
  int max_block_size = 0;
};

enum class Stereo { kNone, kLeftSide, kSideRight, kMidSide };

struct FrameHeader {
  int sample_bits_of(int channel, const StreamInfo& stream) const;

  int block_size = 0;
  Stereo stereo = Stereo::kNone;
  // Of its first sample or, if all blocks have one size, of the frame.
  uint64_t number = 0;
  uint64_t next_number = 0;
};

// Every kind of subframe as one: a sample is its residual plus a prediction from those before it,
// with zeros before the first.
struct Predictor {
  std::array<int32_t, kMaxOrder> coefficients{};  // the latest sample's first
  int order = 0;
  int shift = 0;
  int sample_bits = 1;
  int wasted_bits = 0;
};

// These give nothing if the bits are wrong, or disagree with the stream.
std::optional<FrameHeader> take_frame_header(BitReader& bits, const StreamInfo& stream);
// The residuals are as take_rice_codes gives them.
std::optional<Predictor> take_subframe(BitReader& bits, int sample_bits,
                                       std::span<float> residuals);

}  // namespace spectrail::audio::flac
