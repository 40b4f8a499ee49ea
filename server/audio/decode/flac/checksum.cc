#include "server/audio/decode/flac/checksum.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

namespace spectrail::audio::flac {
namespace {

// `kPolynomial` is without its highest term.
template <class Crc, Crc kPolynomial>
Crc continue_crc(Crc crc, std::span<const uint8_t> bytes) {
  constexpr int kBits = std::numeric_limits<Crc>::digits;
  static constexpr auto kTable = [] {
    std::array<Crc, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte) {
      unsigned rest = byte << (kBits - 8);
      for (int bit = 0; bit < 8; ++bit) rest = rest << 1 ^ (rest >> (kBits - 1) & 1) * kPolynomial;
      table[byte] = static_cast<Crc>(rest);
    }
    return table;
  }();
  for (const uint8_t byte : bytes)
    crc = static_cast<Crc>(crc << 8 ^ kTable[crc >> (kBits - 8) ^ byte]);
  return crc;
}

}  // namespace

// The frame must be a multiple of P = x^16 + x^15 + x^2 + 1. Modulo 2, P to the 64th has the same
// four terms in x^64, so dividing by it takes three XORs for each word, and leaves 16 words.
bool ends_with_its_checksum(std::span<const uint8_t> frame, std::vector<uint64_t>& scratch) {
  constexpr size_t kDegree = 16;
  const size_t word_count = frame.size() / sizeof(uint64_t);
  const size_t quotient_count = word_count - std::min(word_count, kDegree);
  scratch.resize(std::max(scratch.size(), kDegree + word_count));
  uint64_t* const quotient = scratch.data() + kDegree;  // zeros come before it
  const auto reduced = [&](size_t i, uint64_t latest) {
    uint64_t word = 0;
    std::memcpy(&word, &frame[i * sizeof word], sizeof word);
    return word ^ (quotient + i)[-14] ^ (quotient + i)[-16] ^ latest;
  };
  uint64_t latest = 0;
  for (size_t i = 0; i < quotient_count; ++i) quotient[i] = latest = reduced(i, latest);

  uint16_t crc = 0;
  for (size_t i = quotient_count; i < word_count; ++i) {
    const uint64_t rest = reduced(i, latest);
    quotient[i] = latest = 0;
    crc =
        continue_crc<uint16_t, 0x8005>(crc, {reinterpret_cast<const uint8_t*>(&rest), sizeof rest});
  }
  return continue_crc<uint16_t, 0x8005>(crc, frame.subspan(word_count * sizeof(uint64_t))) == 0;
}

bool ends_with_its_header_checksum(std::span<const uint8_t> header) {
  return continue_crc<uint8_t, 0x07>(0, header) == 0;
}

}  // namespace spectrail::audio::flac
