#include "client/plot/drawing/lettering.h"

#define STBTT_STATIC
#define STB_TRUETYPE_IMPLEMENTATION
#include <stb/stb_truetype.h>
#include <utf8proc.h>

#include <algorithm>
#include <cmath>

// The font is built in, so that a picture is the same on any machine.
asm(".pushsection .rodata\n.balign 4\nspectrail_font: .incbin \"" SPECTRAIL_FONT "\"\n.popsection");
extern "C" [[gnu::visibility("hidden")]] const unsigned char spectrail_font[];

namespace spectrail::plot {
namespace {

std::vector<int> code_points_of(std::string_view text) {
  std::vector<int> points;
  while (!text.empty()) {
    int32_t point = 0;
    const auto length =
        utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data()), std::ssize(text), &point);
    points.push_back(std::max(point, 0));
    text.remove_prefix(length > 0 ? length : 1);
  }
  return points;
}

}  // namespace

Lettering letter(std::string_view text, int height) {
  stbtt_fontinfo font;
  stbtt_InitFont(&font, spectrail_font, 0);
  const float scale = stbtt_ScaleForPixelHeight(&font, static_cast<float>(height));
  int ascent = 0;
  stbtt_GetFontVMetrics(&font, &ascent, nullptr, nullptr);
  const auto baseline = static_cast<int>(std::lround(scale * static_cast<float>(ascent)));

  const std::vector<int> points = code_points_of(text);
  std::vector<float> starts{0};
  for (const int point : points) {
    int advance = 0;
    stbtt_GetCodepointHMetrics(&font, point, &advance, nullptr);
    starts.push_back(starts.back() + scale * static_cast<float>(advance));
  }
  Lettering line{static_cast<int>(std::ceil(starts.back())), height};
  line.coverage.resize(size_t{1} * line.width * height);
  for (size_t i = 0; i < points.size(); ++i) {
    int width = 0;
    int rows = 0;
    int left = 0;
    int top = 0;
    uint8_t* const glyph = stbtt_GetCodepointBitmapSubpixel(
        &font, scale, scale, std::fmod(starts[i], 1.0F), 0, points[i], &width, &rows, &left, &top);
    for (int at = 0; glyph != nullptr && at < width * rows; ++at) {
      const int x = static_cast<int>(starts[i]) + left + at % width;
      const int y = baseline + top + at / width;
      if (x < 0 || x >= line.width || y < 0 || y >= height) continue;
      uint8_t& covered = line.coverage[y * line.width + x];
      covered = std::max(covered, glyph[at]);
    }
    stbtt_FreeBitmap(glyph, nullptr);
  }
  return line;
}

}  // namespace spectrail::plot
