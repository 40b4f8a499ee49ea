// The ear's filters, as gammatones of the fourth order that are one ERB wide.
#pragma once

#include <cmath>

namespace spectrail {

// Glasberg and Moore's scale of equivalent rectangular bandwidths, and its inverse.
inline double hz_to_erb(double hz) {
  return 21.4 * std::log10(1 + 0.00437 * hz);
}
inline double erb_to_hz(double erb) {
  return (std::pow(10, erb / 21.4) - 1) / 0.00437;
}

// It is also the area of the filter's power response.
inline double erb_width_hz(double centre_hz) {
  return 24.7 * (1 + 0.00437 * centre_hz);
}

// 1 at the centre, and 0 where it has fallen by 100 dB.
inline double gammatone_power(double centre_hz, double hz) {
  const double offset = (hz - centre_hz) / (1.019 * erb_width_hz(centre_hz));
  const double magnitude = 1 / ((1 + offset * offset) * (1 + offset * offset));
  return magnitude > 1e-5 ? magnitude * magnitude : 0;
}

}  // namespace spectrail
