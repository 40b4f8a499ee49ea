// The profile's inner loops, for each SIMD target.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "kernels/formulas/maps/audio.h"

namespace spectrail::audio {

// Of floats' bits. As integers, magnitudes keep their order, and NaN lies above them all.
struct BitSummary {
  int32_t largest_magnitude = 0;
  uint32_t sum = 0;
};

BitSummary summarize_bits(std::span<const float> values);

inline constexpr int kProfileFrameLength = maps::ProfileBlock::kFrameLength;
using ProfileSpectrum = std::array<float, kProfileFrameLength / 2 + 1>;

// The sum of the frames' power spectra, under a window whose side lobes are 92 dB down.
ProfileSpectrum sum_of_spectra(std::span<const float* const> frames);

}  // namespace spectrail::audio
