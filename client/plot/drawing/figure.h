// Charts, one above the other, that take values in their axes' units.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "client/plot/drawing/axis.h"
#include "client/plot/drawing/canvas.h"

namespace spectrail::plot {

struct Range {
  double low = 0;
  double high = 0;
};

class Chart {
 public:
  // `zoom` scales the text and the pens.
  Chart(Canvas& canvas, Box box, Axis x, Axis y, double zoom);

  int width() const { return box_.width; }

  // Colours each pixel by the level of the ranges that it covers, and adds the scale of `levels`.
  void shade(const std::function<double(Range x, Range y)>& level_in, const Axis& levels);

  // In order of x.
  void line(std::span<const Point> values, Pen pen);
  void dot(Point value, Pen pen);
  void vertical_rule(double x, Pen pen);

  // Adds to the key above the chart.
  void name(std::string_view text, Pen pen, bool is_dot = false);

 private:
  int pixels(double usual) const;
  Lettering label(std::string_view text) const;
  Point place_of(Point value) const;
  void draw_frame();

  Canvas* canvas_;
  Box box_;
  Axis x_;
  Axis y_;
  double zoom_;
  Colour backdrop_ = kWhite;
  int key_left_;
};

class Figure {
 public:
  Figure(int width, int height, const std::string& title);

  // It takes the rows from share `rows.low` of the figure to `rows.high`, counted from the top.
  Chart add_chart(Axis x, Axis y, Range rows = {0, 1}, bool has_scale = false);

  std::string png() const { return canvas_.png(); }

 private:
  Canvas canvas_;
  double zoom_;
};

}  // namespace spectrail::plot
