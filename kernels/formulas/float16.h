// IEEE 754 half precision. Written without branches, so that loops over these vectorise.
#pragma once

#include <cstdint>

#include "kernels/formulas/elementary.h"

namespace spectrail {

// Magnitudes from here on round to infinity.
inline constexpr float kFloat16Overflow = 65520;
inline constexpr uint16_t kFloat16Infinity = 0x7C00;

// To the nearest, and on a tie to the even.
SPECTRAIL_HOST_DEVICE inline uint16_t to_float16(float value) {
  const float magnitude = smaller(fabsf(value), float{kFloat16Overflow});
  const auto bits = same_bits_as<uint32_t>(magnitude);
  // Floats from 0.5 on are spaced as half's subnormals are, so the sum does the rounding.
  const uint32_t subnormal =
      same_bits_as<uint32_t>(magnitude + 0.5F) - same_bits_as<uint32_t>(0.5F);
  const uint32_t normal = (bits - ((127U - 15) << 23) + 0xFFF + ((bits >> 13) & 1)) >> 13;
  const uint32_t sign = (same_bits_as<uint32_t>(value) >> 16) & 0x8000;
  return static_cast<uint16_t>(sign | (magnitude < 0x1p-14F ? subnormal : normal));
}

SPECTRAIL_HOST_DEVICE inline float from_float16(uint16_t half) {
  const uint32_t fields = (half & 0x7FFFU) << 13;
  const auto finite = same_bits_as<uint32_t>(same_bits_as<float>(fields) * 0x1p112F);
  const uint32_t bits =
      (half & kFloat16Infinity) == kFloat16Infinity ? fields | 0x7F800000 : finite;
  return same_bits_as<float>(bits | (half & 0x8000U) << 16);
}

}  // namespace spectrail
