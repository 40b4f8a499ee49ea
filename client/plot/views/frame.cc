#include <fmt/core.h>

#include <cmath>
#include <map>
#include <numeric>

#include "client/dataset/support/text.h"
#include "client/plot/views/passage.h"
#include "kernels/design/decibels.h"

namespace spectrail::plot {
namespace {

constexpr Pen kSpectrumPen{kInk, 1.2};
constexpr Pen kPeakPen{{0.85F, 0.15F, 0.3F}, 6};
constexpr Pen kCombPen{kGreen, 1, 0.45};
constexpr Pen kLpcPen{kBlue, 2};
constexpr Pen kCepstralPen{kOrange, 2};

struct NearestRow {
  double time_s = INFINITY;
  std::vector<float> values;
};

// Left open, the peaks would choose a window of their own, and miss the spectrum that is drawn.
v1::AnalyzeConfig with_one_window(v1::AnalyzeConfig config) {
  constexpr int kFineHop = 128;
  v1::StftOptions& stft = *config.mutable_stft();
  if (config.preset() != v1::PRESET_UNSPECIFIED) return config;
  if (!stft.has_n_fft() && !stft.has_win_length())
    stft.set_n_fft(option::stft::kNFft.default_value);
  if (!stft.has_hop()) stft.set_hop(kFineHop);
  if (!stft.window().has_name() && stft.window().samples().empty())
    stft.mutable_window()->set_name("hann");
  return config;
}

}  // namespace

Figure plot_frame(const dataset::Service& service, const PlotOptions& options) {
  v1::AnalyzeConfig config = with_one_window(options.analysis);
  for (const char* name : {"stft", "peaks", "f0", "lpc-envelope", "cepstral-envelope"})
    config.add_features(name);
  const double at_s = options.at_s.value_or(0);
  std::map<std::string, NearestRow> rows;
  const Passage passage =
      analyze_passage(service, options, config, {at_s, at_s}, [&](const FrameRow& row) {
        NearestRow& nearest = rows[row.array];
        if (std::abs(row.time_s - at_s) < std::abs(nearest.time_s - at_s))
          nearest = {row.time_s, {row.values.begin(), row.values.end()}};
      });
  require(rows.contains("stft") && rows.contains("f0"), "there is no frame to draw");

  // A sinusoid's peak is then its amplitude.
  const Framing& framing = passage.params.stft.framing;
  const std::vector<double> window =
      make_window(passage.params.stft.window, framing.window_length, framing.n_fft);
  const double gain = 2 / std::max(1e-9, std::abs(std::reduce(window.begin(), window.end())));
  const double bin_hz = 1.0 * passage.params.sample_rate_hz / framing.n_fft;
  const auto curve_of = [&](const std::vector<float>& magnitudes) {
    std::vector<Point> curve;
    curve.reserve(magnitudes.size());
    for (int bin = 0; const float magnitude : magnitudes)
      curve.push_back({bin++ * bin_hz, to_decibels(gain * magnitude)});
    return curve;
  };
  std::vector<float> magnitudes;
  for (size_t at = 0; at + 1 < rows["stft"].values.size(); at += 2)
    magnitudes.push_back(std::hypot(rows["stft"].values[at], rows["stft"].values[at + 1]));
  const std::vector<Point> spectrum = curve_of(magnitudes);

  Figure figure =
      options.make_figure(fmt::format("{} at {:.3f} s: window of {}, FFT of {}",
                                      dataset::printable(options.input.filename().native()),
                                      rows["stft"].time_s, framing.window_length, framing.n_fft));
  const double top_db = 10 * std::ceil(std::ranges::max(spectrum, {}, &Point::y).y / 10 + 0.5);
  const Axis frequency = options.frequency_axis(passage.params.sample_rate_hz, 2 * bin_hz, false);
  Chart chart =
      figure.add_chart(frequency, options.level_axis("Level (dB of full scale)", top_db, 110));

  const double f0_hz = rows["f0"].values[0];
  for (int harmonic = 1; f0_hz > 0 && harmonic * f0_hz <= frequency.max; ++harmonic)
    chart.vertical_rule(harmonic * f0_hz, kCombPen);
  chart.line(spectrum, kSpectrumPen);
  chart.line(curve_of(rows["lpc-envelope"].values), kLpcPen);
  chart.line(curve_of(rows["cepstral-envelope"].values), kCepstralPen);
  for (size_t slot = 0; const float hz : rows["peaks.frequency"].values) {
    const float amplitude = rows["peaks.amplitude"].values.at(slot++);
    if (amplitude > 0) chart.dot({hz, to_decibels(amplitude)}, kPeakPen);
  }
  chart.name("Spectrum", kSpectrumPen);
  chart.name("Peaks", kPeakPen, true);
  if (f0_hz > 0) chart.name(fmt::format("Harmonics of {:.1f} Hz", f0_hz), kCombPen);
  chart.name("Linear prediction", kLpcPen);
  chart.name("Cepstral envelope", kCepstralPen);
  return figure;
}

}  // namespace spectrail::plot
