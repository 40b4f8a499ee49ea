#pragma once

#include <algorithm>
#include <cmath>

namespace spectrail {

// Stands for zero in reports, since JSON has no infinity.
inline constexpr double kSilenceDb = -300;
inline constexpr double kMaxGainDb = 120;

inline double to_decibels(double amplitude) {
  return std::max(kSilenceDb, 20 * std::log10(amplitude));
}

inline double from_decibels(double db) {
  return std::pow(10, db / 20);
}

}  // namespace spectrail
