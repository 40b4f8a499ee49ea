#include "server/audio/mix_meter.h"

namespace spectrail::audio {
namespace {

// A few of the samples tell enough. It is prime, so as not to keep step with a tone.
constexpr int64_t kMeterStride = 31;
constexpr int64_t kLeastSoundingCount = 32;
constexpr double kLeastKeptShare = 0.1;

}  // namespace

void MixMeter::add(std::span<const float> samples, int channel_count, int64_t first) {
  const int64_t skipped_count = (kMeterStride - first % kMeterStride) % kMeterStride;
  for (int64_t at = skipped_count * channel_count; at < std::ssize(samples);
       at += kMeterStride * channel_count) {
    double sum = 0;
    double energy = 0;
    for (const double sample : samples.subspan(at, channel_count)) {
      sum += sample;
      energy += sample * sample;
    }
    sum_energy_ += sum * sum;
    channel_energy_ += energy;
    sounding_count_ += energy > 0 ? 1 : 0;
  }
}

void MixMeter::add(const MixMeter& other) {
  sum_energy_ += other.sum_energy_;
  channel_energy_ += other.channel_energy_;
  sounding_count_ += other.sounding_count_;
}

std::optional<std::string> MixMeter::warning() const {
  if (sounding_count_ < kLeastSoundingCount || sum_energy_ >= kLeastKeptShare * channel_energy_)
    return std::nullopt;
  return "the channels have opposite phase, and cancel in the mix to mono; choose one channel or "
         "all channels";
}

}  // namespace spectrail::audio
