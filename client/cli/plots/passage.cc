#include "client/cli/plots/passage.h"

#include <cmath>
#include <cstring>

#include "client/cli/inputs/input.h"
#include "client/cli/support/console.h"
#include "server/rpc/options.h"

namespace spectrail::cli {
namespace {

// More than any feature looks ahead, so that a cut does not show.
constexpr double kMarginS = 2;

// Of a segment, which comes as floats.
AudioSource first_seconds(AudioSource source, const v1::PcmFormat& pcm, double seconds) {
  const double bytes = seconds * pcm.sample_rate_hz() * pcm.channel_count() * sizeof(float);
  return [source = std::move(source), left = bytes](std::string& piece) mutable {
    const bool goes_on = source(piece);
    left -= static_cast<double>(piece.size());
    return goes_on && left > 0;
  };
}

void hand_over(const v1::Tensor& tensor, const v1::Header& header, const Framing& framing,
               double offset_s, const std::function<void(const FrameRow&)>& take) {
  if (tensor.shape().empty() || tensor.shape(0) <= 0) return;
  Framing own = framing;
  for (const v1::SinesModel& model : header.sines()) {
    if (tensor.name().starts_with(model.feature())) own = {.hop = model.hop()};
  }
  std::vector<float> values(tensor.data().size() / sizeof(float) / tensor.shape(0));
  const size_t row_bytes = values.size() * sizeof(float);
  const double rate_hz = header.sample_rate_hz();
  for (int64_t row = 0; row < tensor.shape(0); ++row) {
    std::memcpy(values.data(), &tensor.data()[row * row_bytes], row_bytes);
    const int64_t centre = own.window_start(tensor.first_frame() + row) + own.window_length / 2;
    take({tensor.name(), offset_s + static_cast<double>(centre) / rate_hz, own.hop / rate_hz,
          values});
  }
}

}  // namespace

Passage analyze_passage(const Client& client, const std::filesystem::path& path,
                        v1::AnalyzeConfig config, Range seconds,
                        const std::function<void(const FrameRow&)>& take) {
  Input input{.path = path};
  // A pipe has to be analysed whole.
  const bool is_cut = stamp_of(path) && (seconds.low > kMarginS || std::isfinite(seconds.high));
  const double offset_s = is_cut ? std::max(0.0, std::floor(seconds.low - kMarginS)) : 0;
  if (is_cut) input.segment = {offset_s};
  InputAudio audio = open_audio(input);
  if (audio.pcm) {
    *config.mutable_pcm() = *audio.pcm;
    audio.source = first_seconds(audio.source, *audio.pcm, seconds.high + kMarginS - offset_s);
  }

  Passage passage;
  v1::Header header;
  client.analyze(config, audio.source, [&](const v1::AnalyzeResponse& response) {
    if (response.has_header()) {
      header = response.header();
      passage.params = rpc::to_spectral_spec(config).resolve(header.source_sample_rate_hz());
    }
    for (const v1::Tensor& tensor : response.tensors())
      hand_over(tensor, header, passage.params.stft.framing, offset_s, take);
    for (const std::string& warning : response.summary().warnings())
      report("warning", path.native(), warning);
    passage.end_s =
        offset_s + static_cast<double>(response.summary().sample_count()) / header.sample_rate_hz();
  });
  if (const auto warning = audio.warning()) report("warning", path.native(), *warning);
  require(seconds.low <= passage.end_s, "the sound ends at {:.3f} s, before {} s", passage.end_s,
          seconds.low);
  return passage;
}

}  // namespace spectrail::cli
