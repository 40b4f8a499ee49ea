#include "server/audio/decode/flac/bits.h"

namespace spectrail::audio::flac {
namespace {

// A code's place is known only when the one before it has been counted, and that chain is all that
// takes time. So a group of codes is cut from one word without a check, and the word that follows
// is loaded meanwhile. The rare group that does not fit is done again, code by code.
template <int kGroupSize>
[[gnu::always_inline]] inline void take_in_groups(BitReader& reader, int parameter,
                                                  std::span<float> values) {
  BitReader bits = reader;  // a copy can stay in registers
  float* out = values.data();
  float* const end = out + values.size();
  while (out < end && !bits.has_overrun()) {
    uint64_t word = bits.peek(bits.position) | bits.peek(bits.position + 32) >> 32;
    while (end - out >= kGroupSize && !bits.has_overrun()) {
      const uint64_t next_word = bits.peek(bits.position + 64);
      unsigned used = kGroupSize * (parameter + 1);
#pragma GCC unroll 8
      for (int i = 0; i < kGroupSize; ++i) {
        const unsigned zeros = std::countl_zero(word);
        // This holds the closing one too, which counts as one of the zeros.
        const auto tail = static_cast<uint32_t>(word << zeros % 64 >> (63 - parameter));
        out[i] = std::bit_cast<float>(((zeros - 1) << parameter) + tail);
        word = word << (parameter + 1) << zeros % 64;
        used += zeros;
      }
      if (used > BitReader::kLeastPeekedBits) break;
      word |= next_word >> (64 - used);
      bits.position += used;
      out += kGroupSize;
    }
    if (out == end) break;
    const uint32_t high = bits.take_unary() << parameter;
    *out++ = std::bit_cast<float>(high | bits.take(parameter));
  }
  reader = bits;
}

[[gnu::always_inline]] inline void take_codes(BitReader& bits, int parameter,
                                              std::span<float> out) {
  if (parameter <= 10) return take_in_groups<4>(bits, parameter, out);
  if (parameter <= 15) return take_in_groups<3>(bits, parameter, out);
  take_in_groups<2>(bits, parameter, out);
}

#ifdef __x86_64__
[[gnu::target("bmi2,lzcnt,movbe")]] void take_codes_with_bmi2(BitReader& bits, int parameter,
                                                              std::span<float> out) {
  take_codes(bits, parameter, out);
}
#endif

}  // namespace

void take_rice_codes(BitReader& bits, int parameter, std::span<float> out) {
#ifdef __x86_64__
  // A CPU that has this has the other two.
  if (__builtin_cpu_supports("bmi2")) return take_codes_with_bmi2(bits, parameter, out);
#endif
  take_codes(bits, parameter, out);
}

}  // namespace spectrail::audio::flac
