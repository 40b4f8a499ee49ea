// The maps that bring a source's samples to an analysis, and measure them on the way.
#pragma once

#include "kernels/formulas/random.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// One row, from the value `first` on.
struct FromInt16 {
  int64_t first;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const int64_t at = first + column;
    return static_cast<float>(
               static_cast<int16_t>(load<uint32_t>(row[0] + at / 2) >> at % 2 * 16)) *
           0x1p-15F;
  }
};

struct MixChannels {
  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    float sum = row[0][0];
    for (int64_t c = 1; c < row.views[0].length; ++c) sum += row[0][c];
    return sum / static_cast<float>(row.views[0].length);
  }
};

// Of some of a sound's samples, which tell whether its channels cancel in their mix.
struct MixSums {
  // A few of the samples tell enough. It is prime, so as not to keep step with a tone.
  static constexpr int64_t kStride = 31;

  double sum_energy = 0;      // of the channels' sum
  double channel_energy = 0;  // the same, if they are unrelated
  int64_t sounding_count = 0;

  SPECTRAIL_HOST_DEVICE void add(const float* channels, int64_t count) {
    double sum = 0;
    double energy = 0;
    for (int64_t c = 0; c < count; ++c) {
      sum += channels[c];
      energy += double{channels[c]} * channels[c];
    }
    sum_energy += sum * sum;
    channel_energy += energy;
    sounding_count += energy > 0 ? 1 : 0;
  }
};

struct MeterMix {
  int64_t channel_count;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output) const {
    MixSums sums;
    for (int64_t at = 0; at < row.views[0].length; at += MixSums::kStride * channel_count)
      sums.add(row[0] + at, channel_count);
    store(output, sums);
  }
};

// A sound's profile comes from blocks that lie at fixed places.
struct ProfileBlock {
  static constexpr int64_t kLength = 512;
  static constexpr float kClippedMagnitude = 0.999F;
  static constexpr float kSilentMagnitude = 0.001F;
  // One tile of frames tells the bandwidth, and each frame that is looked at costs a copy.
  static constexpr int kKeptFrameCount = 16;
  static constexpr int64_t kBlocksPerFrame = 4;
  static constexpr int kFrameLength = 256;

  // Random. The frames of the lowest are kept.
  SPECTRAIL_HOST_DEVICE static uint64_t rank_of(int64_t block) { return mix_bits(block + 1); }
  // The channels take turns.
  SPECTRAIL_HOST_DEVICE static int64_t frame_channel(int64_t block, int64_t channel_count) {
    return block / kBlocksPerFrame % channel_count;
  }
  SPECTRAIL_HOST_DEVICE bool is_silent() const {
    return largest_magnitude < same_bits_as<int32_t>(kSilentMagnitude);
  }

  // Of floats' bits.
  int32_t largest_magnitude = 0;
  uint32_t sum = 0;
  uint32_t first = 0;
  int32_t clipped_count = 0;
  int32_t value_count = 0;
};

// In a sound of row.length values.
struct DescribeBlock {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output, Lanes lanes) const {
    const float* const values = row[0];
    const auto count = static_cast<int>(
        smaller(row.views[0].length, row.length - row.index * row.views[0].length));
    ProfileBlock own;
    lanes.each(count, [&](int i) {
      own.largest_magnitude =
          larger(own.largest_magnitude, same_bits_as<int32_t>(values[i]) & INT32_MAX);
      own.sum += same_bits_as<uint32_t>(values[i]);
      own.clipped_count += fabsf(values[i]) >= ProfileBlock::kClippedMagnitude ? 1 : 0;
    });
    const ProfileBlock block{lanes.max(own.largest_magnitude), lanes.sum(own.sum),
                             same_bits_as<uint32_t>(values[0]), lanes.sum(own.clipped_count),
                             count};
    if (lanes.index() == 0) store(output, block);
  }
};

// The taps give every block that may have a frame, and its description. The carry has the frames,
// and then the complement of each one's rank, so that 0 marks a free place.
struct KeepProfileFrames {
  static constexpr int64_t kRanksAt =
      int64_t{ProfileBlock::kKeptFrameCount} * ProfileBlock::kFrameLength;
  static constexpr int64_t kCarryFloats = kRanksAt + int64_t{2} * ProfileBlock::kKeptFrameCount;

  int64_t channel_count;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* /*output*/,
                                  Lanes lanes) const {
    const auto block = load<ProfileBlock>(row[1]);
    if (block.is_silent() || block.value_count < ProfileBlock::kFrameLength * channel_count) return;
    const int64_t index = row.index * ProfileBlock::kBlocksPerFrame;
    const uint64_t rank = ProfileBlock::rank_of(index);
    // A rank's last bits give way to its place.
    constexpr uint64_t kPlaceMask = ProfileBlock::kKeptFrameCount - 1;
    uint64_t highest = 0;
    lanes.each(ProfileBlock::kKeptFrameCount, [&](int64_t i) {
      highest = larger(highest, (~load<uint64_t>(carry + kRanksAt + 2 * i) & ~kPlaceMask) | i);
    });
    highest = lanes.max(highest);
    if (rank >= highest) return;
    const auto place = static_cast<int64_t>(highest & kPlaceMask);
    if (lanes.index() == place % Lanes::kCount) store(carry + kRanksAt + 2 * place, ~rank);
    lanes.each(ProfileBlock::kFrameLength,
               [&, channel = row[0] + ProfileBlock::frame_channel(index, channel_count)](int n) {
                 carry[place * ProfileBlock::kFrameLength + n] = channel[n * channel_count];
               });
  }
};

// Gives a resampled clip soxr's own ends. The first tap is the filter's output. The first samples
// come instead from the second, which is the input's start, by the table's matrix. The input has
// row.length samples.
struct FinishResampling {
  int64_t start_count;
  int64_t from;  // the rates' ratio
  int64_t to;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t /*column*/) const {
    // soxr rounds its length to the nearest sample, and librosa makes up the rest with a zero.
    if (row.index >= llround(static_cast<double>(row.length) /
                             (static_cast<double>(from) / static_cast<double>(to))))
      return 0;
    if (row.index >= start_count) return *row[0];
    double sum = 0;
    for (int64_t n = 0; n < row.views[1].length; ++n)
      sum += *row.at(1, n) * row[2][n * start_count + row.index];
    return static_cast<float>(sum);
  }
};

}  // namespace spectrail::maps
