// A frame of noise, as a spectrum with random phases.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

// A row starts with its frame's random key, which is an integer.
inline constexpr int kKeyFloats = 1;

// The phase depends on the key and the bin alone. `power` includes the bin's mirror image.
SPECTRAIL_HOST_DEVICE inline Bin noise_bin(uint32_t key, int k, int n_fft, float power) {
  uint32_t bits = key + static_cast<uint32_t>(k) * 0x9E3779B9U;
  bits = (bits ^ (bits >> 16)) * 0x85EBCA6BU;  // the finaliser of Appleby's MurmurHash3
  bits = (bits ^ (bits >> 13)) * 0xC2B2AE35U;
  // The bins at both ends lose their imaginary halves.
  const float share = k == 0 || 2 * k == n_fft ? 1 : 0.5F;
  return from_polar(sqrtf(share * power),
                    static_cast<float>(static_cast<int32_t>(bits >> 8)) * 0x1p-24F);
}

}  // namespace spectrail
