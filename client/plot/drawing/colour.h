#pragma once

namespace spectrail::plot {

// In sRGB, from 0 to 1.
struct Colour {
  float red = 0;
  float green = 0;
  float blue = 0;
};

inline constexpr Colour kWhite{1, 1, 1};
inline constexpr Colour kInk{0.13F, 0.13F, 0.16F};
inline constexpr Colour kGrey{0.58F, 0.6F, 0.64F};
inline constexpr Colour kBlue{0.1F, 0.4F, 0.75F};
inline constexpr Colour kOrange{0.9F, 0.45F, 0.05F};
inline constexpr Colour kGreen{0, 0.58F, 0.42F};

// From black through purple and orange to pale yellow, as `share` goes from 0 to 1. Its lightness
// rises evenly, so it reads the same in grey and to the colour-blind.
Colour heat_colour(double share);

// Of one lightness, and far from those of the neighbouring indices.
Colour distinct_colour(int index);

}  // namespace spectrail::plot
