#include "server/audio/converter.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"
#include "server/audio/unusable.h"

namespace spectrail::audio {
namespace {

// A constant kChannels lets the loop vectorise; 0 stands for any count.
template <int kChannels>
void mix_down(const float* samples, int channel_count, std::span<float> mono) {
  const int count = kChannels > 0 ? kChannels : channel_count;
  for (float& mean : mono) {
    float sum = samples[0];
    for (int c = 1; c < count; ++c) sum += samples[c];
    mean = sum / static_cast<float>(count);
    samples += count;
  }
}

}  // namespace

Channels ChannelChoice::of(Format source) const {
  require(kind != kOne || index < source.channel_count, option::audio::kChannel,
          "there is no channel {}: the audio has {}, counted from 0", index, source.channel_count);
  return kind == kAll ? Channels{source.channel_count, true} : Channels{};
}

Converter::Converter(Format source, ChannelChoice choice, int sample_rate_hz)
    : source_(source),
      choice_(choice),
      channels_(choice.of(source)),
      sample_rate_hz_(sample_rate_hz) {
  if (sample_rate_hz != source.sample_rate_hz) {
    resampler_ = make_resampler(source.sample_rate_hz, sample_rate_hz, channels().count);
  }
}

int64_t Converter::read_count(int64_t floats) const {
  const int64_t by_output = floats * source_.sample_rate_hz / sample_rate_hz_ / channels().count;
  return std::max<int64_t>(1, std::min(2 * floats / source_.channel_count, by_output));
}

std::optional<ResamplerStart> Converter::skip_to(int64_t output_sample) {
  const std::optional<ResamplerStart> start = resampler_
                                                  ? resampler_->skip_to(output_sample)
                                                  : ResamplerStart{output_sample, output_sample};
  if (start) source_count_ = start->input;
  return start;
}

std::span<const float> Converter::process(std::span<const float> samples) {
  const bool is_known_usable = meter_ != nullptr && meter_->add(samples) <= kMaxSampleMagnitude;
  if (!is_known_usable) require_usable(samples, source_count_);
  if (choice_.kind == ChannelChoice::kMix && source_.channel_count > 1)
    mix_.add(samples, source_.channel_count, source_count_);
  source_count_ += std::ssize(samples) / source_.channel_count;
  samples = choose_channels(samples);
  return resampler_ ? resampler_->process(samples) : samples;
}

std::span<const float> Converter::flush() {
  require(source_count_ > 0, "no audio samples");
  return resampler_ ? resampler_->flush() : std::span<const float>();
}

void Converter::require_usable(std::span<const float> samples, int64_t first) const {
  const std::optional<size_t> at = find_unusable(samples, kMaxSampleMagnitude);
  if (!at) return;
  const size_t channels = source_.channel_count;
  reject("sample {}{} is {}; samples must be finite and at most {:g} in magnitude",
         first + *at / channels, channels > 1 ? fmt::format(" of channel {}", *at % channels) : "",
         std::isnan(samples[*at]) ? "NaN" : fmt::format("{}", samples[*at]), kMaxSampleMagnitude);
}

std::span<const float> Converter::choose_channels(std::span<const float> samples) {
  const int count = source_.channel_count;
  if (count == 1 || choice_.kind == ChannelChoice::kAll) return samples;
  mono_.resize(samples.size() / count);
  if (choice_.kind == ChannelChoice::kOne) {
    for (size_t n = 0; n < mono_.size(); ++n) mono_[n] = samples[n * count + choice_.index];
  } else {
    (count == 2 ? mix_down<2> : mix_down<0>)(samples.data(), count, mono_);
  }
  return mono_;
}

}  // namespace spectrail::audio
