#include "server/audio/profile/meter.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

namespace spectrail::audio {
namespace {

constexpr int64_t kProfileBlockLength = 512;
constexpr float kClippedMagnitude = 0.999F;
constexpr float kSilentMagnitude = 0.001F;
// One tile of frames tells the bandwidth, and each frame that is looked at costs a copy.
constexpr size_t kKeptFrameCount = 16;
constexpr int64_t kBlocksPerFrame = 4;

// The last step of SplitMix64, from Steele, Lea and Flood.
uint64_t scrambled(uint64_t value) {
  value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
  value = (value ^ value >> 27) * 0x94D049BB133111EB;
  return value ^ value >> 31;
}

// Real sound fades towards high frequencies, so what is weak still counts while it stands out of
// the noise.
int64_t highest_sounding_bin(const ProfileSpectrum& power) {
  constexpr int64_t kFloorBins = 8;
  const float strongest = std::ranges::max(power);
  float floor = strongest;
  for (int64_t k = 1; k + kFloorBins <= std::ssize(power); k += kFloorBins)
    floor = std::min(floor, std::accumulate(&power[k], &power[k] + kFloorBins, 0.0F) / kFloorBins);
  const float least = std::clamp(100 * floor, 1e-9F * strongest, 1e-5F * strongest);
  int64_t bin = std::ssize(power) - 1;
  while (bin > 0 && power[bin] <= least) --bin;
  return bin;
}

}  // namespace

void ProfileSums::add(const ProfileSums& other) {
  peak_bits = std::max(peak_bits, other.peak_bits);
  value_count += other.value_count;
  clipped_count += other.clipped_count;
  silent_count += other.silent_count;
  fingerprint += other.fingerprint;
  for (const Frame& frame : other.frames) {
    if (would_keep(frame.rank)) keep(frame);
  }
}

bool ProfileSums::would_keep(uint64_t rank) const {
  return frames.size() < kKeptFrameCount || rank < highest_rank;
}

void ProfileSums::keep(const Frame& frame) {
  frames.reserve(kKeptFrameCount);
  if (frames.size() < kKeptFrameCount) {
    frames.push_back(frame);
  } else {
    *std::ranges::find(frames, highest_rank, &Frame::rank) = frame;
  }
  highest_rank = std::ranges::max_element(frames, {}, &Frame::rank)->rank;
}

Profile ProfileSums::profile(Format format) const {
  const auto share_of = [&](int64_t count) {
    return static_cast<double>(count) / static_cast<double>(std::max<int64_t>(1, value_count));
  };
  Profile profile{
      .peak = std::bit_cast<float>(peak_bits),
      .clipped_share = share_of(clipped_count),
      .silent_share = share_of(silent_count),
      .fingerprint = scrambled(fingerprint + value_count) +
                     scrambled(uint64_t{1} * format.sample_rate_hz << 16 | format.channel_count)};
  if (frames.empty()) return profile;
  std::array<const Frame*, kKeptFrameCount> sorted{};
  std::ranges::transform(frames, sorted.begin(), [](const Frame& frame) { return &frame; });
  std::ranges::sort(std::span(sorted).first(frames.size()), {}, &Frame::rank);
  std::array<const float*, kKeptFrameCount> starts{};
  for (size_t i = 0; i < frames.size(); ++i) starts[i] = sorted[i]->samples.data();
  const int64_t bin = highest_sounding_bin(sum_of_spectra(std::span(starts).first(frames.size())));
  profile.bandwidth_hz =
      std::round(static_cast<double>(bin * format.sample_rate_hz) / kProfileFrameLength);
  return profile;
}

void ProfileMeter::limit_to(int64_t position, int64_t first, int64_t end) {
  position_ = position;
  first_ = first;
  end_ = end;
}

float ProfileMeter::add(std::span<const float> samples) {
  int32_t largest = 0;
  for (int64_t left_count = std::ssize(samples) / channel_count_; left_count > 0;) {
    const int64_t into_block = position_ % kProfileBlockLength;
    const int64_t count = std::min(left_count, kProfileBlockLength - into_block);
    const std::span<const float> piece = samples.first(count * channel_count_);
    const BitSummary bits = summarize_bits(piece);
    largest = std::max(largest, bits.largest_magnitude);
    if (position_ - into_block >= first_) add_to_block(piece, bits);
    samples = samples.subspan(piece.size());
    left_count -= count;
    position_ += count;
    if (into_block + count == kProfileBlockLength) end_block();
  }
  return std::bit_cast<float>(largest);
}

void ProfileMeter::add_to_block(std::span<const float> samples, BitSummary bits) {
  const int64_t block = position_ / kProfileBlockLength;
  if (filled_count_ == 0) {
    first_bits_ = std::bit_cast<uint32_t>(samples[0]);
    frame_.rank = scrambled(block + 1);
    takes_frame_ = block % kBlocksPerFrame == 0 && sums_.would_keep(frame_.rank);
  }
  bits_ = {std::max(bits_.largest_magnitude, bits.largest_magnitude), bits_.sum + bits.sum};
  if (bits.largest_magnitude >= std::bit_cast<int32_t>(kClippedMagnitude)) {
    sums_.clipped_count +=
        std::ranges::count_if(samples, [](float x) { return std::abs(x) >= kClippedMagnitude; });
  }
  const int64_t count =
      channel_count_ == 1 ? std::ssize(samples) : std::ssize(samples) / channel_count_;
  if (takes_frame_ && filled_count_ < kProfileFrameLength) {
    const int64_t some = std::min(count, kProfileFrameLength - filled_count_);
    float* const out = &frame_.samples[filled_count_];
    if (channel_count_ == 1) {
      std::copy_n(samples.begin(), some, out);
    } else {
      // The channels take turns.
      const int64_t channel = block / kBlocksPerFrame % channel_count_;
      for (int64_t n = 0; n < some; ++n) out[n] = samples[n * channel_count_ + channel];
    }
  }
  filled_count_ += count;
}

void ProfileMeter::end_block() {
  if (filled_count_ > 0) {
    const int64_t value_count = filled_count_ * channel_count_;
    const bool is_silent = bits_.largest_magnitude < std::bit_cast<int32_t>(kSilentMagnitude);
    sums_.peak_bits = std::max(sums_.peak_bits, bits_.largest_magnitude);
    sums_.value_count += value_count;
    sums_.silent_count += is_silent ? value_count : 0;
    sums_.fingerprint += scrambled(scrambled(frame_.rank + first_bits_) +
                                   (uint64_t{bits_.sum} << 32 | bits_.largest_magnitude));
    if (takes_frame_ && !is_silent && filled_count_ >= kProfileFrameLength) sums_.keep(frame_);
  }
  filled_count_ = 0;
  bits_ = {};
  if (position_ >= end_ && !own_sums_) own_sums_ = sums_;
}

ProfileSums ProfileMeter::finish(bool ends_sound) {
  end_block();
  return own_sums_ && !ends_sound ? std::move(*own_sums_) : std::move(sums_);
}

}  // namespace spectrail::audio
