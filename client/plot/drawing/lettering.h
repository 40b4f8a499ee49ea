#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace spectrail::plot {

// One line of text, as how much of each pixel it covers, from 0 to 255.
struct Lettering {
  int width = 0;
  int height = 0;
  std::vector<uint8_t> coverage;  // row by row
};

// What is not UTF-8, or is not in the font, becomes a box.
Lettering letter(std::string_view text, int height);

}  // namespace spectrail::plot
