#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "kernels/ops/channels.h"
#include "server/audio/format.h"
#include "server/audio/mix_meter.h"
#include "server/audio/profile/meter.h"
#include "server/audio/resample/resampler.h"

namespace spectrail::audio {

// Above unscaled 32-bit integers, and low enough that a spectrum's power stays within float32.
inline constexpr float kMaxSampleMagnitude = 1e10F;

struct ChannelChoice {
  enum Kind { kMix, kOne, kAll } kind = kMix;
  int index = 0;  // for kOne

  // Throws Error if the source lacks that channel.
  Channels of(Format source) const;
};

// Brings a source's samples to the channels and rate that are analysed, and refuses samples that
// could poison a batch.
class Converter {
 public:
  Converter(Format source, ChannelChoice choice, int sample_rate_hz);

  Channels channels() const { return channels_; }

  // How many samples to read, so that neither they nor their output much exceed `floats`.
  int64_t read_count(int64_t floats) const;

  // As Resampler's.
  std::optional<ResamplerStart> skip_to(int64_t output_sample);

  // The output of each lasts until the next call.
  std::span<const float> process(std::span<const float> samples);
  std::span<const float> flush();

  // process() does this itself. `first` is their place in the source.
  void require_usable(std::span<const float> samples, int64_t first) const;

  const MixMeter& mix() const { return mix_; }

  // Before any samples. The meter, which must outlive this, then gets all of the source's.
  void measure_with(ProfileMeter& meter) { meter_ = &meter; }

 private:
  std::span<const float> choose_channels(std::span<const float> samples);

  Format source_;
  ChannelChoice choice_;
  Channels channels_;
  int sample_rate_hz_;
  std::unique_ptr<Resampler> resampler_;
  int64_t source_count_ = 0;
  MixMeter mix_;
  ProfileMeter* meter_ = nullptr;
  std::vector<float> mono_;
};

}  // namespace spectrail::audio
