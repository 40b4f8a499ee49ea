#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "kernels/ops/unpacker.h"
#include "server/audio/converter.h"
#include "server/audio/flow_converter.h"
#include "server/audio/resample/polyphase.h"
#include "server/audio/source.h"
#include "server/core/jobs/job.h"

namespace spectrail::core {

// Throws Error for what no audio could make right.
void check_audio_input(const std::optional<audio::PcmFormat>& pcm, audio::ChannelChoice channels);

// A job whose input is audio: raw samples, or else an encoded file. For a GPU, its operation
// converts the samples itself. Otherwise the host does, whose decoders and cache-sized pieces suit
// a CPU better.
class AudioJob : public Job {
 protected:
  AudioJob(std::optional<audio::PcmFormat> pcm, audio::ChannelChoice channels,
           audio::ResampleFilter filter, bool profiles_source = false)
      : pcm_(pcm), channels_(channels), filter_(filter), profiles_source_(profiles_source) {}

  // `build` gets the chosen channels at this rate.
  std::unique_ptr<Operation> make_operation(audio::Format source, int sample_rate_hz,
                                            Results& results,
                                            const std::function<void(Flows&, Channels)>& build);
  int channel_count() const { return converter_->channels().count; }

  // In each channel, once all is computed.
  int64_t converted_count() const { return converted_->size(); }

  void conclude(Report& report) override;

 private:
  std::unique_ptr<audio::Source> start() final;
  int64_t read_count(int64_t floats) const final;
  std::span<const float> convert(std::span<const float> rows) final;
  std::span<const float> flush() final;
  Unpacker* unpacker() const final { return unpacker_; }
  std::optional<audio::ProfileSums> finish_profile() final;

  std::optional<audio::PcmFormat> pcm_;
  audio::ChannelChoice channels_;
  audio::ResampleFilter filter_;
  bool profiles_source_;
  std::optional<audio::ProfileMeter> meter_;
  audio::RateRatio later_ratio_;  // that follows the converter
  std::unique_ptr<audio::Converter> converter_;
  std::unique_ptr<audio::FlowConverter> in_flow_;
  Unpacker* unpacker_ = nullptr;  // along with that
  const RingBuffer* converted_ = nullptr;
};

}  // namespace spectrail::core
