// IEEE 754 half precision. Written without branches, so that loops over these vectorise.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

namespace spectrail::dataset {

// Magnitudes from here on round to infinity.
inline constexpr float kFloat16Overflow = 65520;

// To the nearest, and on a tie to the even. The magnitude must be under kFloat16Overflow.
inline uint16_t to_float16(float value) {
  const float magnitude = std::abs(value);
  const auto bits = std::bit_cast<uint32_t>(magnitude);
  // Floats from 0.5 on are spaced as half's subnormals are, so the sum does the rounding.
  const uint32_t subnormal =
      std::bit_cast<uint32_t>(magnitude + 0.5F) - std::bit_cast<uint32_t>(0.5F);
  const uint32_t normal = (bits - ((127U - 15) << 23) + 0xFFF + ((bits >> 13) & 1)) >> 13;
  const uint32_t sign = (std::bit_cast<uint32_t>(value) >> 16) & 0x8000;
  return static_cast<uint16_t>(sign | (magnitude < 0x1p-14F ? subnormal : normal));
}

inline float from_float16(uint16_t half) {
  const uint32_t fields = (half & 0x7FFFU) << 13;
  const auto finite = std::bit_cast<uint32_t>(std::bit_cast<float>(fields) * 0x1p112F);
  const uint32_t bits = (half & 0x7C00) == 0x7C00 ? fields | 0x7F800000 : finite;
  return std::bit_cast<float>(bits | (half & 0x8000U) << 16);
}

}  // namespace spectrail::dataset
