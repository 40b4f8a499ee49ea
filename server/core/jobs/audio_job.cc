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

std::unique_ptr<Operation> AudioJob::make_operation(
    audio::Format source, int sample_rate_hz, Results& results,
    const std::function<void(Flows&, Channels)>& build) {
  validated(source);
  const int converter_hz = filter_.converter_rate_hz(source.sample_rate_hz, sample_rate_hz);
  later_ratio_ = audio::RateRatio::of(converter_hz, sample_rate_hz);
  converter_ = std::make_unique<audio::Converter>(source, channels_, converter_hz);
  const Channels channels = converter_->channels();
  const bool converts_in_flow =
      is_for_gpu() && audio::FlowConverter::can_convert(source, converter_hz);
  if (profiles_source_ && !converts_in_flow)
    converter_->measure_with(meter_.emplace(source.channel_count));
  return make_flow_operation(results, [&](Flow& flow) {
    if (converts_in_flow) {
      unpacker_ = &Unpacker::feed(flow);
      in_flow_ = std::make_unique<audio::FlowConverter>(flow, source, channels_, converter_hz,
                                                        profiles_source_);
    }
    Flows flows = resample(
        in_flow_ ? flows_of(flow, in_flow_->sound()) : split_channels(flow, channels.count),
        later_ratio_, filter_);
    converted_ = &flows[0].input;
    build(flows, channels);
  });
}

int64_t AudioJob::read_count(int64_t floats) const {
  return converter_->read_count(std::min(floats, floats * later_ratio_.from / later_ratio_.to));
}

std::span<const float> AudioJob::convert(std::span<const float> rows) {
  if (!in_flow_) return converter_->process(rows);
  converter_->require_usable(rows, samples_read());
  return rows;
}

std::span<const float> AudioJob::flush() {
  require(samples_read() > 0, "no audio samples");
  return in_flow_ ? std::span<const float>() : converter_->flush();
}

void AudioJob::conclude(Report& report) {
  if (auto warning = (in_flow_ ? in_flow_->mix() : converter_->mix()).warning())
    report.warnings.push_back(std::move(*warning));
}

std::optional<audio::ProfileSums> AudioJob::finish_profile() {
  if (in_flow_) return in_flow_->profile();
  return meter_ ? std::optional(meter_->finish()) : std::nullopt;
}

}  // namespace spectrail::core
