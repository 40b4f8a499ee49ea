// FLAC frames, as in RFC 9639. The host has read their headers. Whatever is wrong or out of the
// ordinary here only marks the frame, and is left to the host's decoder.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail::maps {

enum class FlacStereo : int32_t { kNone, kLeftSide, kSideRight, kMidSide };

struct FlacFrame {
  // In bytes.
  int32_t begin;
  int32_t subframes_begin;
  int32_t end;
  int32_t block_size;
  FlacStereo stereo;
};

// Reads from the most significant bit on, and gives zeros past its end.
class FlacBits {
 public:
  SPECTRAIL_HOST_DEVICE FlacBits(const float* words, int32_t first_byte, int32_t end_byte)
      : words_(words), next_word_(first_byte / 4), end_word_((end_byte + 3) / 4) {
    refill();
    take(first_byte % 4 * 8);
  }

  SPECTRAIL_HOST_DEVICE int64_t position() const { return 32 * int64_t{next_word_} - held_count_; }
  SPECTRAIL_HOST_DEVICE bool has_overrun() const { return next_word_ > end_word_ + 2; }

  // Of 0 to 32 bits.
  SPECTRAIL_HOST_DEVICE uint32_t take(int count) {
    const auto bits = static_cast<uint32_t>(held_ >> 1 >> (63 - count));
    held_ <<= count;
    held_count_ -= count;
    refill();
    return bits;
  }

  SPECTRAIL_HOST_DEVICE int32_t take_signed(int count) {
    return count == 0 ? 0 : static_cast<int32_t>(take(count) << (32 - count)) >> (32 - count);
  }

  // The count of zeros before the next one.
  SPECTRAIL_HOST_DEVICE int64_t take_unary() {
    int64_t count = 0;
    for (; held_ >> 32 == 0; count += 32) {
      if (has_overrun()) return 0;
      take(32);
    }
    const int zeros = leading_zeros(static_cast<uint32_t>(held_ >> 32));
    take(zeros + 1);
    return count + zeros;
  }

 private:
  // It always holds 32 bits at least.
  SPECTRAIL_HOST_DEVICE void refill() {
    if (held_count_ >= 32) return;
    const uint32_t word = next_word_ < end_word_ ? load<uint32_t>(words_ + next_word_) : 0;
    const uint32_t swapped = word << 24 | (word & 0xFF00) << 8 | (word >> 8 & 0xFF00) | word >> 24;
    held_ |= uint64_t{swapped} << (32 - held_count_);
    held_count_ += 32;
    ++next_word_;
  }

  const float* words_;
  int32_t next_word_;
  int32_t end_word_;
  uint64_t held_ = 0;
  int held_count_ = 0;
};

// A code's place is known only once the one before it is read, so a thread takes a frame. The views
// are the bytes, and a FlacFrame for each row. A row has a plane of integers for each channel, and
// then 1 if the frame is marked, or else 0.
struct DecodeFlac {
  int channel_count;
  int sample_bits;
  int64_t block_size;  // the largest

  SPECTRAIL_HOST_DEVICE int64_t row_floats() const { return channel_count * block_size + 1; }

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* planes) const {
    const auto frame = load<FlacFrame>(row[1]);
    FlacBits bits(row[0], frame.subframes_begin, frame.end);
    bool is_good = checksum(row[0], frame) == 0;
    for (int c = 0; c < channel_count && is_good; ++c) {
      const bool is_side = frame.stereo != FlacStereo::kNone &&
                           c == (frame.stereo == FlacStereo::kSideRight ? 0 : 1);
      is_good = take_subframe(bits, sample_bits + (is_side ? 1 : 0), frame.block_size,
                              planes + c * block_size);
    }
    is_good = is_good && bits.take(static_cast<int>(-bits.position() & 7)) == 0 &&
              bits.position() == 8 * int64_t{frame.end - 2};
    planes[row_floats() - 1] = is_good ? 0 : 1;
  }

  // By x^16 + x^15 + x^2 + 1, whose table follows from a byte's parity.
  SPECTRAIL_HOST_DEVICE static uint32_t checksum(const float* words, const FlacFrame& frame) {
    uint32_t crc = 0;
    for (int32_t at = frame.begin; at < frame.end; ++at) {
      const uint32_t byte = (crc >> 8 ^ load<uint32_t>(words + at / 4) >> at % 4 * 8) & 0xFF;
      const uint32_t parity = 0x6996 >> ((byte ^ byte >> 4) & 15) & 1;
      crc = (crc << 8 ^ parity * 0x8003 ^ byte << 1 ^ byte << 2) & 0xFFFF;
    }
    return crc;
  }

  SPECTRAIL_HOST_DEVICE static bool take_subframe(FlacBits& bits, int all_bits, int count,
                                                  float* samples) {
    const auto kind = static_cast<int>(bits.take(7));
    const int64_t wasted_bits = bits.take(1) != 0 ? bits.take_unary() + 1 : 0;
    if (wasted_bits >= all_bits) return false;
    const Subframe subframe{samples, count, all_bits - static_cast<int>(wasted_bits),
                            static_cast<int>(wasted_bits)};
    if (kind > 1) {
      const bool is_fixed = kind >= 8 && kind <= 12;
      const int order = is_fixed ? kind - 8 : kind - 31;
      if ((!is_fixed && (kind < 32 || kind >= 64)) || order >= count) return false;
      return order <= 12 ? subframe.take_predicted<12>(bits, is_fixed, order)
                         : subframe.take_predicted<32>(bits, is_fixed, order);
    }
    int32_t sample = 0;
    for (int n = 0; n < count; ++n) {
      if (kind == 1 || n == 0) sample = bits.take_signed(subframe.sample_bits);
      subframe.put(n, sample);
    }
    return true;
  }

  struct Subframe {
    float* samples;
    int count;
    int sample_bits;
    int wasted_bits;

    SPECTRAIL_HOST_DEVICE void put(int n, int32_t sample) const {
      store(samples + n, sample << wasted_bits);
    }

    // The loops over kMaxOrder keep the coefficients and the latest samples in registers.
    template <int kMaxOrder>
    SPECTRAIL_HOST_DEVICE bool take_predicted(FlacBits& bits, bool is_fixed, int order) const {
      int32_t latest[kMaxOrder] = {};
      const auto push = [&](int n, int32_t sample) {
        SPECTRAIL_UNROLL
        for (int i = kMaxOrder - 1; i > 0; --i) latest[i] = latest[i - 1];
        latest[0] = sample;
        put(n, sample);
      };
      for (int n = 0; n < order; ++n) push(n, bits.take_signed(sample_bits));
      const int precision = is_fixed ? 0 : static_cast<int>(bits.take(4)) + 1;
      const int shift = is_fixed ? 0 : bits.take_signed(5);
      if (precision == 16 || shift < 0) return false;
      int32_t coefficients[kMaxOrder];
      int32_t binomial = -1;  // a fixed predictor is a difference of that order
      SPECTRAIL_UNROLL
      for (int i = 0; i < kMaxOrder; ++i) {
        binomial = is_fixed ? -binomial * (order - i) / (i + 1) : 0;
        coefficients[i] = i >= order ? 0 : is_fixed ? binomial : bits.take_signed(precision);
      }
      return take_residuals(bits, order, [&](int n, int64_t residual) {
        int64_t sum = 0;
        SPECTRAIL_UNROLL
        for (int i = 0; i < kMaxOrder; ++i) sum += int64_t{coefficients[i]} * latest[i];
        const int64_t sample = residual + (sum >> shift);
        push(n, static_cast<int32_t>(sample));
        return (sample >> (sample_bits - 1)) == (sample >> 63);
      });
    }

    // It stops once take(n, residual) gives false.
    template <class Take>
    SPECTRAIL_HOST_DEVICE bool take_residuals(FlacBits& bits, int order, Take take) const {
      const uint32_t method = bits.take(2);
      const uint32_t partition_order = bits.take(4);
      const int size = count >> partition_order;
      if (method > 1 || size << partition_order != count || size < order) return false;
      const int parameter_bits = method == 0 ? 4 : 5;
      for (int n = order, end = size; end <= count; end += size) {
        const auto parameter = static_cast<int>(bits.take(parameter_bits));
        const bool is_plain = parameter == (1 << parameter_bits) - 1;
        const int plain_bits = is_plain ? static_cast<int>(bits.take(5)) : 0;
        for (; n < end; ++n) {
          const int64_t high = is_plain ? 0 : bits.take_unary() << parameter;
          const int64_t code = is_plain ? 0 : high | bits.take(parameter);
          if (code >> 32 != 0 ||
              !take(n, is_plain ? bits.take_signed(plain_bits) : code >> 1 ^ -(code & 1)))
            return false;
        }
      }
      return true;
    }
  };
};

// Those planes to interleaved samples. The second view is as DecodeFlac's.
struct JoinFlacChannels {
  DecodeFlac of;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const int n = static_cast<int>(column) / of.channel_count;
    const int channel = static_cast<int>(column) - n * of.channel_count;
    const auto plane = [&](int c) {
      return int64_t{load<int32_t>(row[0] + c * of.block_size + n)};
    };
    const FlacStereo stereo = load<FlacFrame>(row[1]).stereo;
    int64_t sample = plane(channel);
    if (stereo == FlacStereo::kLeftSide && channel == 1) sample = plane(0) - plane(1);
    if (stereo == FlacStereo::kSideRight && channel == 0) sample = plane(0) + plane(1);
    // The mid channel has lost the lowest bit of the sum, which the side still has.
    if (stereo == FlacStereo::kMidSide)
      sample = plane(0) + ((plane(1) + 1) >> 1) - channel * plane(1);
    return static_cast<float>(sample) / static_cast<float>(1 << (of.sample_bits - 1));
  }
};

}  // namespace spectrail::maps
