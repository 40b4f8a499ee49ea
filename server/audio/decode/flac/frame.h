// A frame's syntax, as in RFC 9639.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "kernels/formulas/maps/flac.h"
#include "server/audio/decode/flac/bits.h"
#include "server/audio/format.h"

namespace spectrail::audio::flac {

inline constexpr int kMaxOrder = 32;
// With one more for a side channel, a float then holds every sample.
inline constexpr int kMaxSampleBits = 24;

struct StreamInfo {
  Format format;
  int sample_bits = 0;
  int max_block_size = 0;

  // Enough for any frame that is not larger than its samples would be uncoded.
  int64_t max_frame_bytes() const {
    return int64_t{(sample_bits + 15) / 8} * format.channel_count * (max_block_size + 64);
  }
};

// From the body of the STREAMINFO block.
std::optional<StreamInfo> parse_stream_info(std::string_view bytes);

using Stereo = maps::FlacStereo;

struct FrameHeader {
  int sample_bits_of(int channel, const StreamInfo& stream) const;

  int64_t first_sample(const StreamInfo& stream) const {
    return static_cast<int64_t>(number) * (next_number == number + 1 ? stream.max_block_size : 1);
  }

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
