// Maps that know nothing of what their values mean.
#pragma once

#include "kernels/formulas/float16.h"
#include "kernels/formulas/framing.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// The taps' rows side by side. It interleaves channels, and with one tap it picks columns.
struct Concatenate {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    int tap = 0;
    while (column >= row.views[tap].length) column -= row.views[tap++].length;
    return row[tap][column];
  }
};

// One channel of blocks whose parts have different widths. The table has two integers for each
// column: its place in the first channel, and how far apart the channels are.
struct PickChannel {
  int channel;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const float* const entry = row[1] + 2 * column;
    return row[0][load<int32_t>(entry) + int64_t{channel} * load<int32_t>(entry + 1)];
  }
};

// In the taps' order.
struct Sum {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* sums, Lanes lanes) const {
    const int64_t length = row.views[0].length;
    lanes.each(length, [&, first = row[0]](int i) { sums[i] = 0 + first[i]; });
    for (int tap = 1; tap < row.view_count; ++tap)
      lanes.each(length, [&, term = row[tap]](int i) { sums[i] += term[i]; });
  }
};

struct Multiply {
  bool takes_root = false;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const float product = row[0][column] * row[1][column];
    return takes_root ? sqrtf(product) : product;
  }
};

// Of the taps' first values and zero.
struct Largest {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    float most = 0;
    for (int tap = 0; tap < row.view_count; ++tap) most = larger(most, *row[tap]);
    return most;
  }
};

// Carries the largest of row.length values, which the tap gives in stretches.
struct RunningMaximum {
  static constexpr int64_t kRowValues = 256;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* most, float* /*output*/,
                                  Lanes lanes) const {
    const float* const values = row[0];
    float own = values[0];
    lanes.each(smaller(int64_t{kRowValues}, row.length - row.index * kRowValues),
               [&](int i) { own = larger(own, values[i]); });
    own = lanes.max(own);
    if (lanes.index() == 0) *most = row.index == 0 ? own : larger(own, *most);
  }
};

// The second tap is the clip's maximum.
struct Floor {
  float depth;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* floored, Lanes lanes) const {
    const float floor = *row[1] - depth;
    lanes.each(row.views[0].length,
               [&, values = row[0]](int i) { floored[i] = larger(values[i], floor); });
  }
};

// Samples from `first` on, with padding beyond the ends of a clip of row.length.
struct Pad {
  Padding padding;
  int64_t first;
  float preemphasis = 0;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    int64_t n = first + row.index + column;
    if (n < 0 || n >= row.length) {
      if (!is_mirrored(padding)) return 0;
      n = mirror_index(padding, n, row.length);
    }
    return *row.at(0, n) - (n > 0 && preemphasis != 0 ? preemphasis * *row.at(0, n - 1) : 0);
  }
};

// A keyframe's weight, which rises in a straight line from the keyframe before it and falls to the
// one after. The times are in samples.
struct KeyWeight {
  static constexpr int64_t kNever = INT64_MAX;

  // For the first keyframe, both are -kNever.
  int64_t rises_from;
  int64_t rises_to;
  // For the last, both are kNever.
  int64_t falls_from;
  int64_t falls_to;

  SPECTRAIL_HOST_DEVICE float at(int64_t sample) const {
    return rise(rises_from, rises_to, sample) - rise(falls_from, falls_to, sample);
  }

  SPECTRAIL_HOST_DEVICE static float rise(int64_t from, int64_t to, int64_t sample) {
    return sample >= to     ? 1
           : sample <= from ? 0
                            : static_cast<float>(sample - from) / static_cast<float>(to - from);
  }
};

// One row of samples under a keyframe's weight.
struct Fade {
  KeyWeight weight;
  int64_t first_sample;
  int sample_floats;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    return weight.at(first_sample + (sample_floats == 2 ? column / 2 : column)) * row[0][column];
  }
};

// One row of floats, two to a word. The last word of an odd count ends with a zero.
struct ToFloat16 {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* words, Lanes lanes) const {
    const int64_t count = smaller(row.views[0].step, row.length - row.in_run * row.views[0].step);
    const float* const values = row[0];
    const auto pair = [](float low, float high) {
      return same_bits_as<float>(to_float16(low) | uint32_t{to_float16(high)} << 16);
    };
    lanes.each(count / 2,
               [&](int i) { words[i] = pair(values[int64_t{2} * i], values[int64_t{2} * i + 1]); });
    if (count % 2 == 1 && lanes.index() == 0) words[count / 2] = pair(values[count - 1], 0);
  }
};

}  // namespace spectrail::maps
