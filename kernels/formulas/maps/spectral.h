// The maps around the STFT and its inverses.
#pragma once

#include "kernels/formulas/griffin_lim.h"
#include "kernels/formulas/maps/basic.h"
#include "kernels/formulas/random.h"

namespace spectrail::maps {

SPECTRAIL_HOST_DEVICE inline void store_product(const float* bin, Bin by, float* product) {
  store(product, Bin{bin[0] * by.re - bin[1] * by.im, bin[0] * by.im + bin[1] * by.re});
}

// Moves the time origin of an STFT's phases from each frame's FFT to the signal's sample 0, or with
// a sign of -1 back. Seen from there, each bin is its channel's signal shifted down to 0 Hz. The
// table has the roots of unity.
struct Heterodyne {
  Framing framing;
  int sign;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* bins, Lanes lanes) const {
    const int64_t size = framing.n_fft;
    const int64_t origin = framing.window_start(row.index) - framing.window_offset_in_fft();
    const int64_t step = (sign * origin % size + size) % size;
    const int64_t stride = step * Lanes::kCount % size;
    int64_t root = step * lanes.index() % size;
    for (int64_t k = lanes.index(); k < framing.bin_count(); k += Lanes::kCount) {
      store_product(row[0] + 2 * k, load<Bin>(row[1] + 2 * root), bins + 2 * k);
      root += root + stride < size ? stride : stride - size;
    }
  }
};

// Multiplies each frame by the response at its centre, between those of two keyframes.
struct FilterFrames {
  Framing framing;
  KeyWeight earlier;
  KeyWeight later;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* bins, Lanes lanes) const {
    const int64_t centre = framing.window_start(row.index) + framing.window_length / 2;
    const float a = earlier.at(centre);
    const float b = later.at(centre);
    lanes.each(framing.bin_count(), [&, frame = row[0], first = row[1], last = row[2]](int64_t k) {
      store_product(
          frame + 2 * k,
          {a * first[2 * k] + b * last[2 * k], a * first[2 * k + 1] + b * last[2 * k + 1]},
          bins + 2 * k);
    });
  }
};

// The sums of a window's copies, a hop apart, from frame 0 on. Its table has a double for each
// window sample n: the sum of samples n, n + hop, n + 2 hop and so on.
struct OverlapWeights {
  int64_t length;
  int64_t hop;

  // Under window sample n of `frame`, which must be the last frame to reach it. The second term
  // takes away the frames that would have come before the first.
  SPECTRAIL_HOST_DEVICE double at(const float* table, int64_t frame, int64_t n) const {
    return tail(table, n) - tail(table, n + (frame + 1) * hop);
  }
  SPECTRAIL_HOST_DEVICE double tail(const float* table, int64_t n) const {
    return n < length ? load<double>(table + 2 * n) : 0;
  }
};

// Hops of overlap-added sums to samples, in a clip of row.length frames.
struct DivideByWindows {
  OverlapWeights weights;
  double min_weight;  // at or under which no window covers a sample

  SPECTRAIL_HOST_DEVICE double weight(const float* table, int64_t hop_index, int64_t frame_count,
                                      int64_t n) const {
    const int64_t frame = smaller(hop_index, frame_count - 1);
    return weights.at(table, frame, (hop_index - frame) * weights.hop + n);
  }

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const double own = weight(row[1], row.index, row.length, column);
    return fabs(own) > min_weight ? static_cast<float>(row[0][column] / own) : 0;
  }
};

// A feature's values to the magnitudes or powers that Griffin-Lim aims for.
struct ToLevels {
  bool is_logged;
  float log_gain;
  float log_offset;
  float input_offset;
  float scale;  // that the samples' gain gave the levels
  float most;

  SPECTRAIL_HOST_DEVICE float level(float value) const {
    return (is_logged ? larger(expf((value - log_offset) / log_gain) - input_offset, 0.0F)
                      : value) /
           scale;
  }
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    return smaller(level(row[0][column]), most);
  }
};

// Two rows for a segment: the white noise whose phases come first, and then the inverse weights
// that GriffinLimPlan asks for.
struct StartGriffinLim {
  ClipPlace place;
  OverlapWeights weights;
  double min_weight;
  int64_t frame_count;
  int64_t sample_count;
  uint64_t seed;
  int n_fft;
  Padding padding;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t n) const {
    const int64_t sample =
        place.first_sample + (row.index == 0 ? place.source(n, sample_count, padding) : n);
    if (sample < 0 || sample >= place.sample_count) return 0;
    if (row.index == 0) return random_sample(seed, sample);
    const int64_t frame = smaller(n / weights.hop, frame_count - 1);
    return static_cast<float>(
        1 / (larger(weights.at(row[0], frame, n - frame * weights.hop), min_weight) * n_fft));
  }
};

// The two-sided spectrum of x + i y, from the one-sided one of x and, in a second tap, that of y.
struct JoinSides {
  int n_fft;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const int64_t k = column / 2;
    const int64_t at = 2 * smaller(k, n_fft - k);
    const float side = 2 * k > n_fft ? -1 : 1;
    const Bin y = row.view_count > 1 ? Bin{row[1][at], row[1][at + 1]} : Bin{0, 0};
    return column % 2 == 0 ? row[0][at] - side * y.im : side * row[0][at + 1] + y.re;
  }
};

// Back to the one-sided spectrum of x or of y.
struct SplitSides {
  int n_fft;
  bool gives_imaginary_part;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const float* const own = row[0] + column / 2 * 2;
    const float* const image = row[0] + (n_fft - column / 2) % n_fft * 2;
    if (gives_imaginary_part) return (column % 2 == 0 ? own[1] + image[1] : image[0] - own[0]) / 2;
    return (column % 2 == 0 ? own[0] + image[0] : own[1] - image[1]) / 2;
  }
};

}  // namespace spectrail::maps
