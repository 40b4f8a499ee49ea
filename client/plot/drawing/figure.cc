#include "client/plot/drawing/figure.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace spectrail::plot {
namespace {

// In pixels, at a zoom of 1.
constexpr double kTextHeight = 16;
constexpr double kTitleHeight = 40;
constexpr double kKeyHeight = 28;
constexpr double kBelowChart = 54;
constexpr double kLeftOfChart = 84;
constexpr double kRightOfChart = 30;
constexpr double kScaleWidth = 68;
constexpr double kTickLength = 5;

constexpr Colour kGridColour{0.91F, 0.92F, 0.93F};

// Of each column of pixels, the first, highest, lowest and last point, which draw the same line.
std::vector<Point> thinned(std::span<const Point> points) {
  std::vector<Point> kept;
  for (auto first = points.begin(); first != points.end();) {
    const auto end = std::find_if(first, points.end(),
                                  [&](Point p) { return std::floor(p.x) != std::floor(first->x); });
    const auto [top, bottom] = std::ranges::minmax_element(first, end, {}, &Point::y);
    kept.insert(kept.end(), {*first, *std::min(top, bottom), *std::max(top, bottom), end[-1]});
    first = end;
  }
  return kept;
}

}  // namespace

Chart::Chart(Canvas& canvas, Box box, Axis x, Axis y, double zoom)
    : canvas_(&canvas),
      box_(box),
      x_(std::move(x)),
      y_(std::move(y)),
      zoom_(zoom),
      key_left_(box.left) {
  draw_frame();
}

void Chart::shade(const std::function<double(Range x, Range y)>& level_in, const Axis& levels) {
  const auto covered = [](const Axis& axis, double pixel, int count) {
    return Range{axis.value_at(pixel / count), axis.value_at((pixel + 1) / count)};
  };
  const Box scale{box_.right() + pixels(14), box_.top, pixels(16), box_.height};
  for (int row = 0; row < box_.height; ++row) {
    const int y = box_.bottom() - 1 - row;
    const Range of_y = covered(y_, row, box_.height);
    for (int column = 0; column < box_.width; ++column) {
      const double level = level_in(covered(x_, column, box_.width), of_y);
      canvas_->fill({box_.left + column, y, 1, 1}, heat_colour(levels.share_of(level)));
    }
    canvas_->fill({scale.left, y, scale.width, 1}, heat_colour((row + 0.5) / box_.height));
  }
  backdrop_ = heat_colour(0.15);

  for (const Tick& tick : levels.ticks(pixels(50) / (1.0 * box_.height))) {
    const auto y =
        static_cast<int>(box_.bottom() - 0.5 - levels.share_of(tick.value) * (box_.height - 1));
    canvas_->fill({scale.right(), y, pixels(kTickLength), 1}, kInk);
    canvas_->write(label(tick.text), scale.right() + pixels(8), y - pixels(kTextHeight / 2));
  }
  const Lettering name = label(levels.label);
  canvas_->write(name, scale.right() + pixels(46), box_.top + (box_.height - name.width) / 2, true);
}

void Chart::line(std::span<const Point> values, Pen pen) {
  std::vector<Point> places(values.size());
  std::ranges::transform(values, places.begin(), [&](Point value) { return place_of(value); });
  pen.width *= zoom_;
  canvas_->stroke(thinned(places), pen, box_);
}

void Chart::dot(Point value, Pen pen) {
  line({&value, 1}, pen);
}

void Chart::vertical_rule(double x, Pen pen) {
  line(std::vector<Point>{{x, y_.min}, {x, y_.max}}, pen);
}

void Chart::name(std::string_view text, Pen pen, bool is_dot) {
  const Box patch{key_left_, box_.top - pixels(kKeyHeight - 4), pixels(28), pixels(kTextHeight)};
  const Point centre{patch.left + patch.width / 2.0, patch.top + patch.height / 2.0};
  const double reach = is_dot ? 0 : pixels(10);
  pen.width *= zoom_;
  canvas_->fill(patch, backdrop_);
  canvas_->stroke(std::vector<Point>{{centre.x - reach, centre.y}, {centre.x + reach, centre.y}},
                  pen, patch);
  const Lettering lettering = label(text);
  canvas_->write(lettering, patch.right() + pixels(5), patch.top);
  key_left_ = patch.right() + lettering.width + pixels(24);
}

int Chart::pixels(double usual) const {
  return static_cast<int>(std::lround(usual * zoom_));
}

Lettering Chart::label(std::string_view text) const {
  return letter(text, pixels(kTextHeight));
}

Point Chart::place_of(Point value) const {
  return {box_.left + x_.share_of(value.x) * box_.width,
          box_.bottom() - y_.share_of(value.y) * box_.height};
}

void Chart::draw_frame() {
  const int tick_length = pixels(kTickLength);
  for (const Tick& tick : x_.ticks(pixels(80) / (1.0 * box_.width))) {
    const auto x = static_cast<int>(place_of({tick.value, y_.min}).x);
    const Lettering text = label(tick.text);
    canvas_->fill({x, box_.top, 1, box_.height}, kGridColour);
    canvas_->fill({x, box_.bottom(), 1, tick_length}, kInk);
    canvas_->write(text, x - text.width / 2, box_.bottom() + pixels(8));
  }
  for (const Tick& tick : y_.ticks(pixels(32) / (1.0 * box_.height))) {
    const auto y = static_cast<int>(place_of({x_.min, tick.value}).y);
    const Lettering text = label(tick.text);
    canvas_->fill({box_.left, y, box_.width, 1}, kGridColour);
    canvas_->fill({box_.left - tick_length, y, tick_length, 1}, kInk);
    canvas_->write(text, box_.left - pixels(8) - text.width, y - text.height / 2);
  }
  canvas_->fill({box_.left - 1, box_.top, 1, box_.height + 1}, kInk);
  canvas_->fill({box_.left, box_.bottom(), box_.width, 1}, kInk);
  const Lettering below = label(x_.label);
  const Lettering beside = label(y_.label);
  canvas_->write(below, box_.left + (box_.width - below.width) / 2, box_.bottom() + pixels(29));
  canvas_->write(beside, pixels(10), box_.top + (box_.height - beside.width) / 2, true);
}

Figure::Figure(int width, int height, const std::string& title)
    : canvas_(width, height), zoom_(std::max(0.7, std::min(width / 1200.0, height / 600.0))) {
  const auto left = static_cast<int>(std::lround(kLeftOfChart * zoom_));
  int text_height = static_cast<int>(20 * zoom_);
  while (text_height > 10 && letter(title, text_height).width > width - left) --text_height;
  canvas_.write(letter(title, text_height), left, static_cast<int>(12 * zoom_));
}

Chart Figure::add_chart(Axis x, Axis y, Range rows, bool has_scale) {
  const Box all = canvas_.bounds();
  const auto rounded = [](double place) { return static_cast<int>(std::lround(place)); };
  const auto row_at = [&](double share) {
    return std::lerp(kTitleHeight * zoom_, all.height, share);
  };
  const int left = rounded(kLeftOfChart * zoom_);
  const int right = all.width - rounded((kRightOfChart + (has_scale ? kScaleWidth : 0)) * zoom_);
  const int top = rounded(row_at(rows.low) + kKeyHeight * zoom_);
  const int bottom = rounded(row_at(rows.high) - kBelowChart * zoom_);
  return {canvas_, {left, top, right - left, bottom - top}, std::move(x), std::move(y), zoom_};
}

}  // namespace spectrail::plot
