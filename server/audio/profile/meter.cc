#include "server/audio/profile/meter.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

namespace spectrail::audio {
namespace {

using maps::ProfileBlock;

constexpr int64_t kProfileBlockLength = ProfileBlock::kLength;
constexpr size_t kKeptFrameCount = ProfileBlock::kKeptFrameCount;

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

void ProfileSums::add(int64_t index, const ProfileBlock& block) {
  peak_bits = std::max(peak_bits, block.largest_magnitude);
  value_count += block.value_count;
  clipped_count += block.clipped_count;
  silent_count += block.is_silent() ? block.value_count : 0;
  fingerprint += mix_bits(mix_bits(ProfileBlock::rank_of(index) + block.first) +
                          (uint64_t{block.sum} << 32 | block.largest_magnitude));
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
      .fingerprint = mix_bits(fingerprint + value_count) +
                     mix_bits(uint64_t{1} * format.sample_rate_hz << 16 | format.channel_count)};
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
  if (filled_count_ == 0) {
    block_index_ = position_ / kProfileBlockLength;
    block_.first = std::bit_cast<uint32_t>(samples[0]);
    frame_.rank = ProfileBlock::rank_of(block_index_);
    takes_frame_ =
        block_index_ % ProfileBlock::kBlocksPerFrame == 0 && sums_.would_keep(frame_.rank);
  }
  block_.largest_magnitude = std::max(block_.largest_magnitude, bits.largest_magnitude);
  block_.sum += bits.sum;
  block_.value_count += static_cast<int32_t>(samples.size());
  if (bits.largest_magnitude >= std::bit_cast<int32_t>(ProfileBlock::kClippedMagnitude)) {
    block_.clipped_count += static_cast<int32_t>(std::ranges::count_if(
        samples, [](float x) { return std::abs(x) >= ProfileBlock::kClippedMagnitude; }));
  }
  const int64_t count =
      channel_count_ == 1 ? std::ssize(samples) : std::ssize(samples) / channel_count_;
  if (takes_frame_ && filled_count_ < kProfileFrameLength) {
    const int64_t some = std::min(count, kProfileFrameLength - filled_count_);
    float* const out = &frame_.samples[filled_count_];
    if (channel_count_ == 1) {
      std::copy_n(samples.begin(), some, out);
    } else {
      const int64_t channel = ProfileBlock::frame_channel(block_index_, channel_count_);
      for (int64_t n = 0; n < some; ++n) out[n] = samples[n * channel_count_ + channel];
    }
  }
  filled_count_ += count;
}

void ProfileMeter::end_block() {
  if (filled_count_ > 0) {
    sums_.add(block_index_, block_);
    if (takes_frame_ && !block_.is_silent() && filled_count_ >= kProfileFrameLength)
      sums_.keep(frame_);
  }
  filled_count_ = 0;
  block_ = {};
  if (position_ >= end_ && !own_sums_) own_sums_ = sums_;
}

ProfileSums ProfileMeter::finish(bool ends_sound) {
  end_block();
  return own_sums_ && !ends_sound ? std::move(*own_sums_) : std::move(sums_);
}

}  // namespace spectrail::audio
