#include "server/audio/decode/format_adapter.h"

#include <numeric>

namespace spectrail::audio {
namespace {

// The mix to mono stays the same: surplus channels are shared out, and missing ones get the mix.
std::vector<float> remix(std::span<const float> samples, int from_count, int to_count) {
  std::vector<float> out;
  out.reserve(samples.size() / from_count * to_count);
  const auto from = static_cast<float>(from_count);
  for (; !samples.empty(); samples = samples.subspan(from_count)) {
    const std::span<const float> row = samples.first(from_count);
    const float rest =
        std::accumulate(row.begin() + (to_count < from_count ? to_count : 0), row.end(), 0.0F);
    for (int c = 0; c < to_count; ++c) {
      if (to_count < from_count) {
        out.push_back((row[c] * static_cast<float>(to_count) + rest) / from);
      } else {
        out.push_back(c < from_count ? row[c] : rest / from);
      }
    }
  }
  return out;
}

}  // namespace

void FormatAdapter::adapt(Format format, std::vector<float>& samples) {
  std::vector<float> held;
  if (resampler_ && (samples.empty() || format != latest_)) {
    std::ranges::copy(resampler_->flush(), std::back_inserter(held));
    resampler_.reset();
  }
  if (!samples.empty() && (latest_ = format) != wanted_) {
    if (validated(format).channel_count != wanted_.channel_count)
      samples = remix(samples, format.channel_count, wanted_.channel_count);
    if (format.sample_rate_hz != wanted_.sample_rate_hz) {
      if (!resampler_) {
        resampler_ =
            make_resampler(format.sample_rate_hz, wanted_.sample_rate_hz, wanted_.channel_count);
      }
      const std::span<const float> resampled = resampler_->process(samples);
      samples.assign(resampled.begin(), resampled.end());
    }
  }
  samples.insert(samples.begin(), held.begin(), held.end());
}

}  // namespace spectrail::audio
