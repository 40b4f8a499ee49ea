#include "client/plot/drawing/canvas.h"

#include <png.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/support/error.h"

namespace spectrail::plot {
namespace {

double distance_to_segment(Point p, Point from, Point to) {
  const Point along{to.x - from.x, to.y - from.y};
  const Point out{p.x - from.x, p.y - from.y};
  const double squared_length = std::max(1e-12, along.x * along.x + along.y * along.y);
  const double share = std::clamp((out.x * along.x + out.y * along.y) / squared_length, 0.0, 1.0);
  return std::hypot(out.x - share * along.x, out.y - share * along.y);
}

// The pixels from `first` to before `end` that lie within `reach` of the span from a to b.
std::pair<int, int> pixels_near(double a, double b, double reach, int first, int end) {
  const auto within = [=](double at) {
    return static_cast<int>(std::clamp<double>(at, first, end));
  };
  return {within(std::min(a, b) - reach), within(std::max(a, b) + reach + 1)};
}

}  // namespace

Canvas::Canvas(int width, int height)
    : width_(width),
      height_(height),
      rgb_(size_t{3} * width * height, 255),
      coverage_(size_t{1} * width * height) {}

void Canvas::fill(Box box, Colour colour) {
  for (int y = box.top; y < box.bottom(); ++y) {
    for (int x = box.left; x < box.right(); ++x) blend(x, y, colour, 1);
  }
}

void Canvas::stroke(std::span<const Point> points, const Pen& pen, Box clip) {
  const double reach = (pen.width + 1) / 2;
  std::vector<int> touched;
  for (size_t i = 0; i < points.size(); ++i) {
    const Point from = points[i > 0 ? i - 1 : 0];
    const Point to = points[i];
    const auto [left, right] =
        pixels_near(from.x, to.x, reach, std::max(0, clip.left), std::min(width_, clip.right()));
    const auto [top, bottom] =
        pixels_near(from.y, to.y, reach, std::max(0, clip.top), std::min(height_, clip.bottom()));
    for (int y = top; y < bottom; ++y) {
      for (int x = left; x < right; ++x) {
        const auto share =
            static_cast<float>(reach - distance_to_segment({x + 0.5, y + 0.5}, from, to));
        float& covered = coverage_[y * width_ + x];
        if (covered == 0 && share > 0) touched.push_back(y * width_ + x);
        covered = std::max(covered, std::min(share, 1.0F));
      }
    }
  }
  for (const int at : touched)
    blend(at % width_, at / width_, pen.colour, pen.opacity * std::exchange(coverage_[at], 0));
}

void Canvas::write(const Lettering& text, int left, int top, bool upright) {
  for (int y = 0; y < text.height; ++y) {
    for (int x = 0; x < text.width; ++x) {
      blend(left + (upright ? y : x), top + (upright ? text.width - 1 - x : y), kInk,
            text.coverage[y * text.width + x] / 255.0);
    }
  }
}

std::string Canvas::png() const {
  png_image image{.version = PNG_IMAGE_VERSION,
                  .width = static_cast<uint32_t>(width_),
                  .height = static_cast<uint32_t>(height_),
                  .format = PNG_FORMAT_RGB};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  const bool is_written =
      png_image_write_to_memory(&image, bytes.data(), &size, 0, rgb_.data(), 0, nullptr) != 0;
  require(is_written, "the picture cannot be encoded: {}", image.message);
  bytes.resize(size);
  return bytes;
}

void Canvas::blend(int x, int y, Colour colour, double opacity) {
  if (x < 0 || x >= width_ || y < 0 || y >= height_) return;
  uint8_t* part = &rgb_[size_t{3} * (y * width_ + x)];
  for (const float ink : {colour.red, colour.green, colour.blue}) {
    *part = static_cast<uint8_t>(std::lround(std::lerp(1.0 * *part, 255.0 * ink, opacity)));
    ++part;
  }
}

}  // namespace spectrail::plot
