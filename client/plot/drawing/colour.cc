// Colours are chosen in Ottosson's Oklab, where equal steps look about equal.
#include "client/plot/drawing/colour.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace spectrail::plot {
namespace {

std::array<double, 3> linear_rgb(double lightness, double chroma, double hue_degrees) {
  const double a = chroma * std::cos(hue_degrees * std::numbers::pi / 180);
  const double b = chroma * std::sin(hue_degrees * std::numbers::pi / 180);
  const double l = std::pow(lightness + 0.3963377774 * a + 0.2158037573 * b, 3);
  const double m = std::pow(lightness - 0.1055613458 * a - 0.0638541728 * b, 3);
  const double s = std::pow(lightness - 0.0894841775 * a - 1.2914855480 * b, 3);
  return {4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s,
          -1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s,
          -0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s};
}

float gamma_encoded(double linear) {
  return static_cast<float>(linear <= 0.0031308 ? 12.92 * linear
                                                : 1.055 * std::pow(linear, 1 / 2.4) - 0.055);
}

// What sRGB cannot show loses chroma, and keeps its lightness.
Colour from_oklch(double lightness, double chroma, double hue_degrees) {
  const auto can_be_shown = [](double part) { return part >= 0 && part <= 1; };
  std::array<double, 3> rgb = linear_rgb(lightness, chroma, hue_degrees);
  while (!std::ranges::all_of(rgb, can_be_shown))
    rgb = linear_rgb(lightness, chroma *= 0.99, hue_degrees);
  return {gamma_encoded(rgb[0]), gamma_encoded(rgb[1]), gamma_encoded(rgb[2])};
}

}  // namespace

Colour heat_colour(double share) {
  static const auto kTable = [] {
    std::array<Colour, 256> table;
    for (size_t i = 0; i < table.size(); ++i) {
      const double t = static_cast<double>(i) / (table.size() - 1);
      table[i] = from_oklch(0.14 + 0.83 * t, 0.17 * std::sin(0.2 + 2.5 * t), 275 + 185 * t);
    }
    return table;
  }();
  return kTable[share > 0 ? std::lround(std::min(share, 1.0) * (kTable.size() - 1)) : 0];
}

Colour distinct_colour(int index) {
  constexpr double kGoldenAngleDegrees = 137.5;
  return from_oklch(0.6, 0.15, 255 + kGoldenAngleDegrees * index);
}

}  // namespace spectrail::plot
