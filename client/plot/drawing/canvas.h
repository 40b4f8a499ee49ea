#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "client/plot/drawing/colour.h"
#include "client/plot/drawing/lettering.h"

namespace spectrail::plot {

// In pixels, from the top left corner. Pixel (0, 0) spans from 0 to 1.
struct Point {
  double x = 0;
  double y = 0;
};

struct Box {
  int left = 0;
  int top = 0;
  int width = 0;
  int height = 0;

  int right() const { return left + width; }
  int bottom() const { return top + height; }
};

struct Pen {
  Colour colour = kInk;
  double width = 1.5;
  double opacity = 1;
};

// Pixels, which start white. What lies outside them is left out.
class Canvas {
 public:
  Canvas(int width, int height);

  Box bounds() const { return {0, 0, width_, height_}; }

  void fill(Box box, Colour colour);
  // A line with round ends. Of one point, that is a dot.
  void stroke(std::span<const Point> points, const Pen& pen, Box clip);
  // Upright text reads from the bottom to the top.
  void write(const Lettering& text, int left, int top, bool upright = false);

  std::string png() const;

 private:
  void blend(int x, int y, Colour colour, double opacity);

  int width_;
  int height_;
  std::vector<uint8_t> rgb_;
  std::vector<float> coverage_;  // of the line being drawn, so that its joints are not inked twice
};

}  // namespace spectrail::plot
