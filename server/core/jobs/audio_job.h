#pragma once

#include <memory>
#include <optional>

#include "server/audio/converter.h"
#include "server/audio/source.h"
#include "server/core/jobs/job.h"

namespace spectrail::core {

// Throws Error for what no audio could make right.
void check_audio_input(const std::optional<audio::PcmFormat>& pcm, audio::ChannelChoice channels);

// A job whose input is audio: raw samples, or else an encoded file.
class AudioJob : public Job {
 protected:
  AudioJob(std::optional<audio::PcmFormat> pcm, audio::ChannelChoice channels)
      : pcm_(pcm), channels_(channels) {}

  // From here on, the operations get the chosen channels at this rate.
  Channels convert_to(audio::Format source, int sample_rate_hz);
  void measure_with(audio::ProfileMeter& meter) { converter_->measure_with(meter); }

  // In each channel, so far.
  int64_t converted_count() const { return float_count_ / converter_->channels().count; }

  std::span<const float> flush(Report& report) override;

 private:
  std::unique_ptr<audio::Source> start() final;
  int64_t read_count(int64_t floats) const final { return converter_->read_count(floats); }
  std::span<const float> convert(std::span<const float> rows) final;

  std::optional<audio::PcmFormat> pcm_;
  audio::ChannelChoice channels_;
  std::unique_ptr<audio::Converter> converter_;
  int64_t float_count_ = 0;
};

}  // namespace spectrail::core
