#include "kernels/design/bark.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace spectrail {
namespace {

// Zwicker's critical bands, and two more for the rest of the audio band. Entry i is i Bark.
constexpr std::array<double, 27> kBarkEdgesHz{
    0,    100,  200,  300,  400,  510,  630,  770,  920,  1080,  1270,  1480,  1720, 2000,
    2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500, 20500, 27000};

}  // namespace

// The last band's width repeats beyond the table.
double hz_to_bark(double hz) {
  const auto above = std::upper_bound(kBarkEdgesHz.begin() + 1, kBarkEdgesHz.end() - 1, hz);
  return static_cast<double>(above - kBarkEdgesHz.begin()) - (*above - hz) / (*above - above[-1]);
}

double bark_to_hz(double bark) {
  const size_t below = std::min(static_cast<size_t>(bark), kBarkEdgesHz.size() - 2);
  return std::lerp(kBarkEdgesHz[below], kBarkEdgesHz[below + 1], bark - static_cast<double>(below));
}

double bark_warp(int sample_rate_hz) {
  return 1.0674 * std::sqrt(2 / std::numbers::pi * std::atan(6.583e-5 * sample_rate_hz)) - 0.1916;
}

}  // namespace spectrail
