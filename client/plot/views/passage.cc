#include "client/plot/views/passage.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "client/dataset/inputs/input.h"
#include "server/core/messages/options.h"
#include "server/core/messages/unused_options.h"

namespace spectrail::plot {
namespace {

// More than any feature looks ahead, so that a cut does not show.
constexpr double kMarginS = 2;

void hand_over(const v1::Tensor& tensor, const v1::Header& header, const Framing& framing,
               double offset_s, const std::function<void(const FrameRow&)>& take) {
  if (tensor.shape().empty() || tensor.shape(0) <= 0) return;
  Framing own =
      tensor.name() == "cqt" || tensor.name() == "chroma" ? Framing{.hop = framing.hop} : framing;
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

Passage analyze_passage(const dataset::Service& service, const PlotOptions& options,
                        v1::AnalyzeConfig config, Range seconds,
                        const std::function<void(const FrameRow&)>& take) {
  core::to_spectral_spec(config).require_plain("a picture");
  require(!config.stft().two_sided() && !config.partials().compact(),
          "a picture takes neither --two-sided nor --compact");
  dataset::Input input{.path = options.input};
  // A pipe has to be analysed whole.
  const bool is_cut =
      dataset::stamp_of(input.path) && (seconds.low > kMarginS || std::isfinite(seconds.high));
  const double offset_s = is_cut ? std::max(0.0, std::floor(seconds.low - kMarginS)) : 0;
  if (is_cut) {
    audio::Segment& segment = input.segment.emplace(offset_s, std::nullopt, true);
    if (std::isfinite(seconds.high)) segment.duration_s = seconds.high + kMarginS - offset_s;
  }
  // Without mel bands, these only bound the picture.
  if (!core::uses_mel_bands(config)) {
    config.mutable_mel()->clear_f_min_hz();
    config.mutable_mel()->clear_f_max_hz();
  }

  Passage passage;
  v1::Header header;
  service.analyze(config, dataset::open_audio(input), [&](const v1::AnalyzeResponse& response) {
    if (response.has_header()) {
      header = response.header();
      passage.params = core::to_spectral_spec(config).resolve(header.source_sample_rate_hz());
    }
    for (const v1::Tensor& tensor : response.tensors())
      hand_over(tensor, header, passage.params.stft.framing, offset_s, take);
    for (const std::string& warning : response.summary().warnings())
      options.log("warning", input.path, warning);
    passage.end_s =
        offset_s + static_cast<double>(response.summary().sample_count()) / header.sample_rate_hz();
  });
  require(seconds.low <= passage.end_s, "the sound ends at {:.3f} s, before {} s", passage.end_s,
          seconds.low);
  return passage;
}

}  // namespace spectrail::plot
