#include "server/audio/decode/flac/frame.h"

#include <algorithm>

#include "server/audio/decode/bytes.h"
#include "server/audio/decode/flac/checksum.h"

namespace spectrail::audio::flac {
namespace {

// Coded as UTF-8 codes a character.
std::optional<uint64_t> take_coded_number(BitReader& bits) {
  const auto first = static_cast<uint8_t>(bits.take(8));
  const int byte_count = std::countl_one(first);
  if (byte_count == 1 || byte_count == 8) return std::nullopt;
  uint64_t number = first & (0x7F >> byte_count);
  for (int i = 1; i < byte_count; ++i) {
    if (bits.take(2) != 0b10) return std::nullopt;
    number = number << 6 | bits.take(6);
  }
  return number;
}

uint32_t take_block_size(BitReader& bits, uint32_t code) {
  if (code == 6 || code == 7) return bits.take(code == 6 ? 8 : 16) + 1;
  if (code >= 2) return (code < 6 ? 144U : 1U) << code;
  return code * 192;
}

uint32_t take_rate_hz(BitReader& bits, uint32_t code, const StreamInfo& stream) {
  constexpr std::array<uint32_t, 16> kRatesHz{0,     88200, 176400, 192000, 8000,  16000,
                                              22050, 24000, 32000,  44100,  48000, 96000};
  if (code == 12) return bits.take(8) * 1000;
  if (code == 13 || code == 14) return bits.take(16) * (code == 13 ? 1 : 10);
  return code == 0 ? stream.format.sample_rate_hz : kRatesHz[code];
}

float folded(int64_t residual) {
  return std::bit_cast<float>(static_cast<uint32_t>(residual << 1 ^ residual >> 63));
}

void take_plain_values(BitReader& bits, int value_bits, std::span<float> residuals) {
  for (float& residual : residuals) residual = folded(bits.take_signed(value_bits));
}

bool take_residuals(BitReader& bits, size_t order, std::span<float> residuals) {
  const uint32_t method = bits.take(2);
  const uint32_t partition_order = bits.take(4);
  const size_t size = residuals.size() >> partition_order;
  if (method > 1 || size << partition_order != residuals.size() || size < order) return false;
  const int parameter_bits = method == 0 ? 4 : 5;
  for (size_t begin = order, end = size; end <= residuals.size(); begin = end, end += size) {
    const auto parameter = static_cast<int>(bits.take(parameter_bits));
    const std::span<float> partition = residuals.subspan(begin, end - begin);
    if (parameter == (1 << parameter_bits) - 1) {
      take_plain_values(bits, static_cast<int>(bits.take(5)), partition);
    } else {
      take_rice_codes(bits, parameter, partition);
    }
  }
  return true;
}

bool take_coefficients(BitReader& bits, Predictor& predictor) {
  const int precision = static_cast<int>(bits.take(4)) + 1;
  predictor.shift = bits.take_signed(5);
  for (int i = 0; i < predictor.order; ++i) predictor.coefficients[i] = bits.take_signed(precision);
  return precision < 16 && predictor.shift >= 0;
}

bool take_predicted(BitReader& bits, bool is_fixed, Predictor& predictor,
                    std::span<float> residuals) {
  constexpr std::array<std::array<int32_t, 4>, 5> kDifferences{
      {{}, {1}, {2, -1}, {3, -3, 1}, {4, -6, 4, -1}}};
  if (predictor.order >= std::ssize(residuals)) return false;
  std::array<int64_t, kMaxOrder> first_samples;
  for (int i = 0; i < predictor.order; ++i)
    first_samples[i] = bits.take_signed(predictor.sample_bits);
  if (is_fixed) {
    std::ranges::copy(kDifferences[predictor.order], predictor.coefficients.begin());
  } else if (!take_coefficients(bits, predictor)) {
    return false;
  }
  for (int i = 0; i < predictor.order; ++i) {
    int64_t sum = 0;
    for (int j = 0; j < i; ++j) sum += predictor.coefficients[j] * first_samples[i - 1 - j];
    residuals[i] = folded(first_samples[i] - (sum >> predictor.shift));
  }
  return take_residuals(bits, predictor.order, residuals);
}

}  // namespace

std::optional<StreamInfo> parse_stream_info(std::string_view bytes) {
  if (bytes.size() < 34) return std::nullopt;
  const auto fields = static_cast<uint32_t>(big_endian(bytes.substr(10, 4)));
  return StreamInfo{{static_cast<int>(fields >> 12), static_cast<int>(fields >> 9 & 7) + 1},
                    static_cast<int>(fields >> 4 & 31) + 1,
                    static_cast<int>(big_endian(bytes.substr(2, 2)))};
}

int FrameHeader::sample_bits_of(int channel, const StreamInfo& stream) const {
  const bool is_side = stereo != Stereo::kNone && channel == (stereo == Stereo::kSideRight ? 0 : 1);
  return stream.sample_bits + (is_side ? 1 : 0);
}

std::optional<FrameHeader> take_frame_header(BitReader& bits, const StreamInfo& stream) {
  constexpr uint32_t kSyncCode = 0x7FFC;
  const std::array<int, 8> sample_bits{stream.sample_bits, 8, 12, 0, 16, 20, 24, 32};
  const size_t first_byte = bits.position / 8;
  if (bits.take(15) != kSyncCode) return std::nullopt;
  const bool counts_samples = bits.take(1) != 0;
  const uint32_t size_code = bits.take(4);
  const uint32_t rate_code = bits.take(4);
  const auto channel_code = static_cast<int>(bits.take(4));
  if (sample_bits[bits.take(3)] != stream.sample_bits || bits.take(1) != 0 || channel_code > 10)
    return std::nullopt;
  const std::optional<uint64_t> number = take_coded_number(bits);
  const auto block_size = static_cast<int>(take_block_size(bits, size_code));
  const Format format{static_cast<int>(take_rate_hz(bits, rate_code, stream)),
                      channel_code < 8 ? channel_code + 1 : 2};
  bits.take(8);
  if (!number || bits.has_overrun() || format != stream.format || block_size == 0 ||
      block_size > stream.max_block_size ||
      !ends_with_its_header_checksum({bits.data + first_byte, bits.data + bits.position / 8}))
    return std::nullopt;
  return FrameHeader{block_size, static_cast<Stereo>(std::max(0, channel_code - 7)), *number,
                     *number + (counts_samples ? block_size : 1)};
}

std::optional<Predictor> take_subframe(BitReader& bits, int sample_bits,
                                       std::span<float> residuals) {
  const auto kind = static_cast<int>(bits.take(7));
  Predictor predictor;
  if (bits.take(1) != 0) predictor.wasted_bits = static_cast<int>(bits.take_unary()) + 1;
  predictor.sample_bits = sample_bits - predictor.wasted_bits;
  if (predictor.sample_bits < 1) return std::nullopt;

  const bool is_fixed = kind >= 8 && kind <= 12;
  if (kind == 0) {
    std::ranges::fill(residuals, folded(bits.take_signed(predictor.sample_bits)));
  } else if (kind == 1) {
    take_plain_values(bits, predictor.sample_bits, residuals);
  } else if (is_fixed || (kind >= 32 && kind < 64)) {
    predictor.order = is_fixed ? kind - 8 : kind - 31;
    if (!take_predicted(bits, is_fixed, predictor, residuals)) return std::nullopt;
  } else {
    return std::nullopt;
  }
  return predictor;
}

}  // namespace spectrail::audio::flac
