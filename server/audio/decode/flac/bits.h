#pragma once

#include <endian.h>

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

namespace spectrail::audio::flac {

// Of any value, after the bytes that a reader is given.
inline constexpr size_t kPaddingBytes = 32;

// Reads from the most significant bit on. Past its end it gives any values, and says so in
// has_overrun(), so that its user need ask only once.
struct BitReader {
  static constexpr int kLeastPeekedBits = 57;

  explicit BitReader(std::span<const uint8_t> bytes) : data(bytes.data()), end(8 * bytes.size()) {}

  bool has_overrun() const { return position > end; }

  // The bits from there on, at the top.
  uint64_t peek(size_t from) const {
    uint64_t word = 0;
    std::memcpy(&word, data + from / 8, sizeof word);
    return be64toh(word) << from % 8;
  }

  // Of 0 to 32 bits.
  uint32_t take(int count) {
    if (has_overrun()) return 0;
    const uint64_t word = peek(position);
    position += count;
    return static_cast<uint32_t>(word >> 1 >> (63 - count));
  }

  int32_t take_signed(int count) {
    return count == 0 ? 0 : static_cast<int32_t>(take(count) << (32 - count)) >> (32 - count);
  }

  // The count of zeros before the next one.
  uint32_t take_unary() {
    const size_t first = position;
    while (!has_overrun() && peek(position) == 0) position += kLeastPeekedBits;
    if (!has_overrun()) position += std::countl_zero(peek(position));
    return static_cast<uint32_t>(position++ - first);
  }

  const uint8_t* data;
  size_t end;
  size_t position = 0;
};

// Gives each code's value, which is still folded, as the bits of a float.
void take_rice_codes(BitReader& bits, int parameter, std::span<float> out);

}  // namespace spectrail::audio::flac
