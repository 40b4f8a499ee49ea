// Counter-based noise: a value depends on its seed and its index alone, so neither chunking nor
// the back end can change it.
#pragma once

#include <cstdint>

#include "kernels/formulas/host_device.h"

namespace spectrail {

// The finaliser of Steele, Lea and Flood's SplitMix64.
SPECTRAIL_HOST_DEVICE inline uint64_t mix_bits(uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

SPECTRAIL_HOST_DEVICE inline uint64_t random_bits(uint64_t seed, uint64_t index) {
  return mix_bits(mix_bits(seed) + (index + 1) * 0x9E3779B97F4A7C15);
}

// Uniform in [-1, 1).
SPECTRAIL_HOST_DEVICE inline float random_sample(uint64_t seed, uint64_t index) {
  return static_cast<float>(static_cast<int32_t>(random_bits(seed, index) >> 40)) * 0x1p-23F - 1;
}

}  // namespace spectrail
