// Maps from samples to samples, and those of loudness. The first three take a step's samples as one
// row, so sample n of the clip is column n - row.index.
#pragma once

#include "kernels/formulas/dot.h"
#include "kernels/formulas/framing.h"
#include "kernels/formulas/random.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// Gaussian, by the method of Box and Muller.
struct AddNoise {
  float deviation;
  uint64_t seed;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const uint64_t bits = random_bits(seed, row.index + column);
    const float uniform = static_cast<float>(static_cast<int32_t>(bits >> 40) + 1) * 0x1p-24F;
    const float cycles = static_cast<float>(static_cast<int32_t>(bits & 0xFFFFFF)) * 0x1p-24F;
    return row[0][column] + deviation * sqrtf(fabsf(2 * fast_log(uniform))) * cos_cycles(cycles);
  }
};

// The tap starts one sample early.
struct Preemphasize {
  float gain;
  float coefficient;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    return gain * (row[0][column + 1] - coefficient * row[0][column]);
  }
};

// Resamples row.length samples by a bank of filters, which the table holds end to end. Filter p is
// for an output that lies p / phase_count past an input sample.
struct Polyphase {
  int from;  // the rates' ratio
  int to;
  int phase_count;  // if it is less than `to`, outputs are interpolated, and one more filter
                    // follows
  int tap_count;
  int center;    // the tap on that input sample
  bool mirrors;  // as FFmpeg does, which repeats the last sample but not the first

  SPECTRAIL_HOST_DEVICE int64_t first_input(int64_t output) const {
    return output * from / to - center;
  }

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const int64_t time = (row.index + column) * from;
    const int64_t first = time / to - center;
    const int64_t fraction = time % to;
    if (phase_count == to) return filter(row, first, fraction);
    const int64_t phase = fraction * phase_count / to;
    return between(filter(row, first, phase), filter(row, first, phase + 1),
                   static_cast<float>(fraction * phase_count % to) / static_cast<float>(to));
  }

  SPECTRAIL_HOST_DEVICE float filter(const Row& row, int64_t first, int64_t phase) const {
    const float* const taps = row[1] + phase * tap_count;
    if (!mirrors || (first >= 0 && first + tap_count <= row.length))
      return dot_product(taps, row.at(0, first), tap_count);
    float sum = 0;
    for (int i = 0; i < tap_count; ++i) {
      const int64_t n = first + i;
      const int64_t image =
          mirror_index(n < 0 ? Padding::kReflect : Padding::kKaldi, n, row.length);
      sum += taps[i] * *row.at(0, larger(image, first));
    }
    return sum;
  }
};

// Loudness is measured in blocks of 400 ms, which start every 100 ms.
inline constexpr int kLoudnessStepsPerS = 10;
inline constexpr int kLoudnessBlockSteps = 4;
inline constexpr float kLeastLoudnessLufs = -70;

// One step's share in the mean square of a block.
struct LoudnessStep {
  int sample_rate_hz;
  float weight;  // of the channel

  SPECTRAIL_HOST_DEVICE int64_t start(int64_t step) const {
    return step * sample_rate_hz / kLoudnessStepsPerS;
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* share, Lanes lanes) const {
    const int64_t first = start(row.index);
    const int64_t count = start(row.index + 1) - first;
    const int64_t begin = count * lanes.index() / Lanes::kCount;
    const int64_t end = count * (lanes.index() + 1) / Lanes::kCount;
    const float* const samples = row.at(0, first + begin);
    const float energy = lanes.sum(dot_product(samples, samples, end - begin));
    // A clip that is shorter than a block is one.
    const int64_t block_length = smaller(start(kLoudnessBlockSteps), row.length);
    if (lanes.index() == 0) *share = weight * energy / static_cast<float>(block_length);
  }
};

// A clip's row.length steps to its loudness, by the two gates of ITU-R BS.1770.
struct GateLoudness {
  static constexpr double kOffsetDb = -0.691;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* lufs, Lanes lanes) const {
    const double least = pow(10.0, (kLeastLoudnessLufs - kOffsetDb) / 10);
    const double mean = mean_above(row, larger(least, mean_above(row, least, lanes) / 10), lanes);
    if (lanes.index() == 0)
      *lufs = mean > 0 ? static_cast<float>(kOffsetDb + 10 * log10(mean)) : kLeastLoudnessLufs;
  }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE static double mean_above(const Row& row, double gate, Lanes lanes) {
    const float* const steps = row[0];
    double sum = 0;
    double count = 0;
    for (int64_t i = lanes.index(); i + kLoudnessBlockSteps <= row.length; i += Lanes::kCount) {
      const double block = double{steps[i]} + steps[i + 1] + steps[i + 2] + steps[i + 3];
      sum += block > gate ? block : 0;
      count += block > gate ? 1 : 0;
    }
    return lanes.sum(sum) / larger(lanes.sum(count), 1.0);
  }
};

// The second tap is the clip's loudness.
struct ScaleToLoudness {
  float target_lufs;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* scaled, Lanes lanes) const {
    const float lufs = *row[1];
    const float gain = lufs > kLeastLoudnessLufs ? powf(10, (target_lufs - lufs) / 20) : 1;
    lanes.each(row.views[0].length,
               [&, samples = row[0]](int i) { scaled[i] = gain * samples[i]; });
  }
};

}  // namespace spectrail::maps
