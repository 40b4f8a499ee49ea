#include "client/plot/views/spectrogram_views.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/design/mel_scale.h"

namespace spectrail::plot {
namespace {

using Analysis = SpectrogramView::Analysis;

Columns bins(const Analysis& of) {
  const int n_fft = of.params.stft.framing.n_fft;
  const double bin_hz = 1.0 * of.params.sample_rate_hz / n_fft;
  return {fmt::format("FFT of {}", n_fft),
          of.options.frequency_axis(of.params.sample_rate_hz, 2 * bin_hz, false),
          [=](double hz) { return hz / bin_hz + 0.5; }, of.params.magnitude};
}

Columns octave_bins(const Analysis& of) {
  const int n_fft = of.params.stft.framing.n_fft;
  const int count = of.spec.descriptors.resolution_count;
  const double bin_hz = 1.0 * of.params.sample_rate_hz / n_fft;
  return {fmt::format("FFTs of {} to {}", n_fft, n_fft >> (count - 1)),
          of.options.frequency_axis(of.params.sample_rate_hz, 2 * bin_hz, true),
          [=, top_bin = std::ldexp(n_fft, -count)](double hz) {
            const double octave = std::ceil(std::log2(std::max(hz / bin_hz / top_bin, 1.0)));
            return octave * top_bin / 2 + hz / bin_hz / std::exp2(octave) + 0.5;
          },
          of.params.magnitude};
}

Columns bands_on(const Analysis& of, MelScale scale) {
  const bool is_mel = scale != MelScale::kGammatone;
  MelSpec spec = of.params.mel;
  spec.scale = scale;
  const std::vector<double> corners_hz = corner_frequencies_hz(spec, of.params.sample_rate_hz);
  require(corners_hz.back() - corners_hz.front() >= 0.1, "the mel bands are too narrow to draw");
  const Axis axis{fmt::format("Frequency (Hz), on the {} scale", is_mel ? "mel" : "ERB"),
                  corners_hz.front(),
                  corners_hz.back(),
                  {[=](double hz) { return hz_to_mel(hz, scale); },
                   [=](double mel) { return mel_to_hz(mel, scale); }}};
  return {
      fmt::format("{} {} bands, FFT of {}", spec.band_count, is_mel ? "mel" : "gammatone",
                  of.params.stft.framing.n_fft),
      axis,
      [axis, count = spec.band_count](double hz) { return axis.share_of(hz) * (count + 1) - 0.5; },
      of.params.magnitude};
}

Columns mel_bands(const Analysis& of) {
  return bands_on(of, of.params.mel.scale);
}

Columns gammatones(const Analysis& of) {
  return bands_on(of, MelScale::kGammatone);
}

Columns sones(const Analysis& of) {
  Columns columns = gammatones(of);
  columns.description = fmt::format("loudness in {} bands", of.column_count);
  columns.are_magnitudes = false;
  return columns;
}

Columns constant_q_bins(const Analysis& of) {
  const ConstantQSpec& spec = of.spec.constant_q;
  const int per_octave = spec.bins_per_octave.value_or(kUsualBinsPerOctave);
  const double foot_hz = spec.min_hz * std::exp2(spec.tuning_cents / 1200 - 0.5 / per_octave);
  const double top_hz = foot_hz * std::exp2(static_cast<double>(of.column_count) / per_octave);
  Axis axis = of.options.frequency_axis(of.params.sample_rate_hz, foot_hz, true);
  axis.min = std::max(axis.min, foot_hz);
  axis.max = std::min(axis.max, top_hz);
  require(axis.max - axis.min >= 0.1, "no constant-Q bin lies between --f-min and --f-max");
  return {fmt::format("{} bins an octave", per_octave), axis,
          [=](double hz) { return per_octave * std::log2(hz / foot_hz); }, true};
}

Columns pitch_classes(const Analysis& of) {
  const auto count = static_cast<double>(of.column_count);
  return {fmt::format("{} pitch classes", count),
          Axis{"Semitones above C", -6 / count, 12 - 6 / count},
          [=](double semitones) { return semitones * count / 12 + 0.5; }, true};
}

constexpr std::array kSpectrogramViews{
    SpectrogramView{View::kSpectrogram, "spectrogram", bins},
    SpectrogramView{View::kMel, "mel", mel_bands},
    SpectrogramView{View::kMultires, "multires-spectrogram", octave_bins},
    SpectrogramView{View::kGammatone, "gammatone", gammatones},
    SpectrogramView{View::kLoudness, "loudness-spectrogram", sones, 20},
    SpectrogramView{View::kCqt, "cqt", constant_q_bins, 60},
    SpectrogramView{View::kChroma, "chroma", pitch_classes, 20},
};

}  // namespace

const SpectrogramView* find_spectrogram_view(View view) {
  const auto* const found = std::ranges::find(kSpectrogramViews, view, &SpectrogramView::view);
  return found != kSpectrogramViews.end() ? found : nullptr;
}

}  // namespace spectrail::plot
