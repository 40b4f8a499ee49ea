#include "server/audio/mix_meter.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kLeastSoundingCount = 32;
constexpr double kLeastKeptShare = 0.1;

}  // namespace

void MixMeter::add(std::span<const float> samples, int channel_count, int64_t first) {
  constexpr int64_t kStride = maps::MixSums::kStride;
  const int64_t skipped_count = (kStride - first % kStride) % kStride;
  for (int64_t at = skipped_count * channel_count; at < std::ssize(samples);
       at += kStride * channel_count)
    sums_.add(&samples[at], channel_count);
}

void MixMeter::add(const maps::MixSums& more) {
  sums_.sum_energy += more.sum_energy;
  sums_.channel_energy += more.channel_energy;
  sums_.sounding_count += more.sounding_count;
}

std::optional<std::string> MixMeter::warning() const {
  if (sums_.sounding_count < kLeastSoundingCount ||
      sums_.sum_energy >= kLeastKeptShare * sums_.channel_energy)
    return std::nullopt;
  return "the channels have opposite phase, and cancel in the mix to mono; choose one channel or "
         "all channels";
}

}  // namespace spectrail::audio
