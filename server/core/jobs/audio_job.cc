#include "server/core/jobs/audio_job.h"

namespace spectrail::core {

void check_audio_input(const std::optional<audio::PcmFormat>& pcm, audio::ChannelChoice channels) {
  if (pcm) validated(pcm->format);
  require(channels.index >= 0, option::audio::kChannel, "the channel must be 0 or more, not {}",
          channels.index);
}

std::unique_ptr<audio::Source> AudioJob::start() {
  return pcm_ ? audio::make_pcm_source(*pcm_) : audio::make_file_source();
}

Channels AudioJob::convert_to(audio::Format source, int sample_rate_hz) {
  converter_ = std::make_unique<audio::Converter>(validated(source), channels_, sample_rate_hz);
  return converter_->channels();
}

std::span<const float> AudioJob::convert(std::span<const float> rows) {
  rows = converter_->process(rows);
  float_count_ += std::ssize(rows);
  return rows;
}

std::span<const float> AudioJob::flush(Report& report) {
  if (auto warning = converter_->mix().warning()) report.warnings.push_back(std::move(*warning));
  const std::span<const float> rows = converter_->flush();
  float_count_ += std::ssize(rows);
  return rows;
}

}  // namespace spectrail::core
