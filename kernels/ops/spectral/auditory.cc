#include "kernels/ops/spectral/auditory.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "kernels/design/gammatone.h"
#include "kernels/design/mel_scale.h"
#include "kernels/formulas/hearing.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/spectral/sparse_matrix.h"

namespace spectrail {
namespace {

// Some bins of an STFT whose frames overlap by three quarters or more.
struct Resolution {
  StftParams stft;
  double window_sum;  // that the window is scaled to
  bool magnitude;
  int first_bin;
  int end_bin;

  bool operator==(const Resolution&) const = default;

  std::vector<double> window() const {
    std::vector<double> samples = make_window(stft);
    const double scale = window_sum / std::reduce(samples.begin(), samples.end());
    for (double& sample : samples) sample *= scale;
    return samples;
  }

  SpectralPlan plan() const {
    const std::vector<double> samples = window();
    SpectralPlan made{.framing = stft.framing,
                      .window = {samples.begin(), samples.end()},
                      .magnitude = magnitude};
    made.row_floats[kSpectrogram] = stft.framing.bin_count();
    return made;
  }
};

StftParams dense_stft(int n_fft, int length, int hop, const WindowSpec& window) {
  return {{n_fft, length, std::clamp(length / 4, 1, hop)}, window};
}

// Their bins side by side. A short window would miss most of a hop, so its frames are averaged.
RingBuffer& join_resolutions(Flow& flow, const FrameGrid& grid,
                             const std::vector<Resolution>& resolutions) {
  const Count frames = grid.count(flow.input);
  std::vector<Tap> taps;
  for (const Resolution& own : resolutions) {
    const Framing& framing = own.stft.framing;
    const maps::AverageOverHop average{grid.hop(), framing.hop, framing.bin_count(), own.first_bin,
                                       own.end_bin - own.first_bin};
    const Count dense{&flow.input,
                      [=](int64_t size) { return average.first_frame(frames.of_size(size)); }};
    const int64_t first = grid.centre(0) - average.lead() * framing.hop - framing.window_length / 2;
    RingBuffer& spectra = flow.compute(
        dense, {columns_of(flow.input, framing.hop, first, framing.window_length)}, stage_of(own));
    const auto start = [=](int64_t row) { return average.first_frame(row) * average.width; };
    const Tap within_hop{&spectra, 0, start, [=](int64_t row) { return start(row + 1); }};
    taps.push_back(rows_of(flow.map(frames, {within_hop}, average.column_count, average),
                           average.column_count));
  }
  return concatenate(flow, frames, taps);
}

struct LoudnessKey {
  MelSpec bands;
  int sample_rate_hz;
  int hop;

  bool operator==(const LoudnessKey&) const = default;
};

// After Glasberg and Moore: six windows from 64 ms down to 2 ms, the outer and middle ear, the
// filters of the inner ear, and a compressive power. An excitation of 1 is 0 dB SPL.
class LoudnessDesign {
 public:
  explicit LoudnessDesign(const LoudnessKey& key) : sample_rate_hz_(key.sample_rate_hz) {
    choose_resolutions(key.hop);
    const std::vector<double> corners_hz = corner_frequencies_hz(key.bands, key.sample_rate_hz);
    SparseMatrix matrix;
    std::vector<float> rests;
    for (int b = 1; b <= key.bands.band_count; ++b) {
      matrix.add_row(weights_of(corners_hz[b]));
      rests.push_back(static_cast<float>(rest_of(corners_hz[b])));
    }
    filters = matrix.table();
    thresholds = Table::resident(rests);
    const double band_erbs = hz_to_erb(corners_hz[1]) - hz_to_erb(corners_hz[0]);
    compress.sones = static_cast<float>(band_erbs / loudness_of_one_sone());
  }

  int64_t width() const { return std::ssize(bins_); }

  std::vector<Resolution> resolutions;
  Table filters;
  Table thresholds;
  maps::CompressExcitation compress{};

 private:
  // Of the threshold's rise in the bass, this much is noise within the ear, and the rest is loss.
  static constexpr double kInnerShare = 0.4;

  struct WeightedBin {
    double hz;
    double gain;
  };

  static double ear_gain(double hz) {
    const auto at = static_cast<float>(hz);
    return from_decibels(2 * (kInnerShare * bass_threshold_db(at) - hearing_threshold_db(at)));
  }

  static double rest_of(double hz) {
    return 2 * from_decibels(2 * kInnerShare * bass_threshold_db(static_cast<float>(hz)));
  }

  void choose_resolutions(int hop) {
    constexpr std::array kEdgesHz{20.0, 80.0, 500.0, 1250.0, 2540.0, 4050.0, 20000.0};
    for (size_t i = 0; i + 1 < kEdgesHz.size() && 2 * kEdgesHz[i] < sample_rate_hz_; ++i) {
      const int length = std::max(4, static_cast<int>(0.032 * sample_rate_hz_) >> i << 1);
      const int n_fft = fast_fft_size(2 * length);
      const double bin_hz = static_cast<double>(sample_rate_hz_) / n_fft;
      const double top_hz = std::min(kEdgesHz[i + 1], sample_rate_hz_ / 2.0);
      const auto bin_at = [&](double hz) { return static_cast<int>(std::lround(hz / bin_hz)); };
      const Resolution& own = resolutions.emplace_back(Resolution{
          dense_stft(n_fft, length, hop, {}), 2, false, bin_at(kEdgesHz[i]), bin_at(top_hz) + 1});
      // So scaled, a sinusoid's bins sum to its power over that of 0 dB SPL.
      const double gain = from_decibels(2 * kFullScaleDbSpl) * length / (1.5 * n_fft);
      for (int k = own.first_bin; k < own.end_bin; ++k) {
        const double share =
            std::min(k + 0.5, top_hz / bin_hz) - std::max(k - 0.5, kEdgesHz[i] / bin_hz);
        bins_.push_back({k * bin_hz, gain * std::max(share, 0.0) * ear_gain(k * bin_hz)});
      }
    }
  }

  std::vector<float> weights_of(double centre_hz) const {
    std::vector<float> weights;
    weights.reserve(bins_.size());
    for (const auto [hz, gain] : bins_)
      weights.push_back(static_cast<float>(gain * gammatone_power(centre_hz, hz)));
    return weights;
  }

  // The integral over the ERB scale, for 1 kHz at 40 dB SPL under its window of 16 ms.
  static double loudness_of_one_sone() {
    constexpr double kStepHz = 10;
    constexpr double kSpanS = 0.016;
    constexpr double kStepErbs = 0.25;
    double sum = 0;
    for (int band = 1; band <= 120; ++band) {
      const double centre_hz = erb_to_hz(band * kStepErbs);
      double excitation = 0;
      for (int step = -25; step < 25; ++step) {
        const double bins = (step + 0.5) * kStepHz * kSpanS;
        const double lobe =
            std::sin(std::numbers::pi * bins) / (std::numbers::pi * bins * (1 - bins * bins));
        const double hz = 1000 + bins / kSpanS;
        excitation += 1e4 * lobe * lobe * kStepHz * kSpanS / 1.5 * ear_gain(hz) *
                      gammatone_power(centre_hz, hz);
      }
      constexpr double kExponent = maps::CompressExcitation::kExponent;
      const double rest = rest_of(centre_hz);
      sum += kStepErbs * (std::pow(excitation + rest, kExponent) - std::pow(rest, kExponent));
    }
    return sum;
  }

  int sample_rate_hz_;
  std::vector<WeightedBin> bins_;
};

MelSpec gammatones_like(MelSpec bands) {
  require(bands.matrix.empty(), option::mel::kBandMatrix, "gammatone bands take no band_matrix");
  bands.scale = MelScale::kGammatone;
  return bands;
}

}  // namespace

Outlet weigh_by_gammatones(Flow& flow, SpectralParams params) {
  params.mel = gammatones_like(params.mel);
  const int bands = params.mel.band_count;
  return vectors(analyze_frames(flow, params, kMel), bands);
}

Outlet analyze_octaves(Flow& flow, const SpectralParams& params, int resolution_count) {
  const Framing& framing = params.stft.framing;
  require(params.stft.window.samples.empty() && !params.stft.window.portnoff, option::stft::kWindow,
          "multires-spectrogram needs a named window, which it can shorten");
  require(framing.n_fft % (2 << resolution_count) == 0 &&
              framing.window_length >> resolution_count >= 2,
          option::descriptor::kResolutions,
          "{} resolutions need an n_fft that is a multiple of {}, and a win_length of {} or more",
          resolution_count, 2 << resolution_count, 2 << resolution_count);
  const std::vector<double> longest = make_window(params.stft);
  const double window_sum = std::reduce(longest.begin(), longest.end());
  require(window_sum > 0, option::stft::kWindow, "the window must be positive in sum");
  // At its own resolution, every octave ends at this bin.
  const int top_bin = framing.n_fft >> resolution_count;
  std::vector<Resolution> resolutions;
  int64_t width = 0;
  for (int i = 0; i < resolution_count; ++i) {
    WindowSpec window = params.stft.window;
    if (window.name == "gaussian" && window.parameter) *window.parameter /= 1 << i;
    resolutions.push_back(
        {dense_stft(framing.n_fft >> i, framing.window_length >> i, framing.hop, window),
         window_sum, params.magnitude, i == 0 ? 0 : top_bin / 2 + 1, top_bin + 1});
    width += resolutions.back().end_bin - resolutions.back().first_bin;
  }
  return vectors(join_resolutions(flow, {framing}, resolutions), width);
}

Outlet measure_specific_loudness(Flow& flow, const SpectralParams& params) {
  const Framing& framing = params.stft.framing;
  const auto design = shared_stage<LoudnessDesign>(
      LoudnessKey{gammatones_like(params.mel), params.sample_rate_hz, framing.hop});
  const int bands = params.mel.band_count;
  RingBuffer& powers = join_resolutions(flow, {framing}, design->resolutions);
  const Count frames = count_of(powers, design->width());
  RingBuffer& excitation = flow.map(frames, {rows_of(powers, design->width())}, bands,
                                    maps::SparseProduct{}, {design->filters});
  RingBuffer& sones =
      flow.map(frames, {rows_of(excitation, bands)}, bands, design->compress, {design->thresholds});
  return vectors(sones, bands);
}

}  // namespace spectrail
