// After Schoerkhuber and Klapuri: each octave is an STFT times sparse kernels, and the next one
// down runs at half the rate, for as long as the hop can be halved.
#include "kernels/ops/spectral/constant_q.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/constant_q.h"
#include "kernels/design/nonzero.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/spectral/sparse_matrix.h"
#include "kernels/ops/stretch/resample.h"

namespace spectrail {
namespace {

constexpr int kUsualOctaves = 7;
constexpr int kUsualBinsPerClass = 3;
// Bounds the time that a design takes.
constexpr double kMaxKernelBins = 1 << 23;

struct Octave {
  int halvings;  // of the rate
  double top;    // what its filters pass, in cycles a sample at that rate
  SharedStage stage;
};

struct ConstantQKey {
  ConstantQSpec spec;
  int sample_rate_hz;
  int hop;

  bool operator==(const ConstantQKey&) const = default;

  int bins_per_octave() const { return spec.bins_per_octave.value_or(kUsualBinsPerOctave); }
  int bin_count() const { return spec.bin_count.value_or(kUsualOctaves * bins_per_octave()); }
  double periods() const { return constant_q_periods(bins_per_octave(), spec.filter_scale); }
  // In cycles a sample.
  double frequency(int bin) const {
    return spec.min_hz / sample_rate_hz *
           std::exp2(spec.tuning_cents / 1200 + static_cast<double>(bin) / bins_per_octave());
  }
};

void add_kernel(const Spectrum& kernel, double gain, ConstantQPlan& plan) {
  const std::span part = nonzero_part<std::complex<double>>(kernel);
  plan.kernels.push_back({static_cast<int>(part.data() - kernel.data()),
                          static_cast<int>(part.size()), static_cast<int>(plan.weights.size())});
  for (const std::complex<double> weight : part)
    plan.weights.push_back(
        {static_cast<float>(gain * weight.real()), static_cast<float>(gain * weight.imag())});
}

Octave design_octave(const ConstantQKey& key, int first_bin, int end_bin, int halvings) {
  const double factor = std::exp2(halvings);
  const double n_fft = constant_q_fft_size(factor * key.frequency(first_bin), key.periods());
  require(n_fft <= kMaxFftSize && n_fft * (end_bin - first_bin) <= kMaxKernelBins,
          option::stft::kHop,
          "the lowest constant-Q bins would need an FFT of {}; use a hop that can be halved more "
          "often than {}, or a higher f_min",
          n_fft, key.hop);
  const auto size = static_cast<int>(n_fft);
  ConstantQPlan plan{{size, size, key.hop >> halvings}};
  for (int bin = first_bin; bin < end_bin; ++bin)
    add_kernel(make_constant_q_kernel(factor * key.frequency(bin), key.periods(), size),
               std::sqrt(factor), plan);
  return {halvings, factor * key.frequency(end_bin - 1) * (1 + 4 / key.periods()),
          std::make_shared<Stage>(std::move(plan))};
}

struct ConstantQDesign {
  explicit ConstantQDesign(const ConstantQKey& key) {
    // The rounding of a filter's length and its sparsity depend on its rate, so the rates are those
    // of librosa.
    const int octave_count = (key.bin_count() - 1) / key.bins_per_octave() + 1;
    const double top = key.frequency(key.bin_count() - 1) * (1 + 0.75 / key.periods());
    require(top <= 0.5, option::constant_q::kNBins,
            "the highest constant-Q filter reaches {:.0f} Hz, above half the sample rate of {} Hz; "
            "lower n_bins or f_min",
            top * key.sample_rate_hz, key.sample_rate_hz);
    const int most = std::countr_zero(static_cast<unsigned>(key.hop));
    const int first = std::max(0, std::min(static_cast<int>(std::ceil(std::log2(0.5 / top))) - 2,
                                           most - octave_count + 1));
    for (int i = 0, end = key.bin_count(); i < octave_count; ++i, end -= key.bins_per_octave()) {
      octaves.push_back(design_octave(key, std::max(0, end - key.bins_per_octave()), end,
                                      std::min(first + i, most)));
    }
  }

  std::vector<Octave> octaves;  // from the highest down
};

// Only what would alias into an octave's own band is taken out, which keeps the filter short.
RingBuffer& halve_rate(Flow& flow, RingBuffer& samples, double top) {
  const double pass = std::clamp(top / 2, 0.1, 0.23);
  return flow.slice(resample(flow, samples, 2, pass, 0.5 - pass), 0, count_covering(samples, 2));
}

RingBuffer& find_magnitudes(Flow& flow, const ConstantQKey& key) {
  const auto design = shared_stage<ConstantQDesign>(key);
  const Count frames = FrameGrid::centred(key.hop).count(flow.input);
  RingBuffer* samples = &flow.input;
  std::vector<Tap> taps;
  for (int halvings = 0; const Octave& octave : design->octaves) {
    for (; halvings < octave.halvings; ++halvings)
      samples = &halve_rate(flow, *samples, std::ldexp(octave.top, halvings + 1 - octave.halvings));
    const Framing& framing = std::get<ConstantQPlan>(octave.stage->plan).framing;
    RingBuffer& magnitudes =
        flow.compute(frames, {FrameGrid{framing}.frames(*samples, framing.n_fft)}, octave.stage);
    taps.insert(taps.begin(), rows_of(magnitudes, octave.stage->sizes.row));
  }
  return concatenate(flow, frames, taps);
}

// Each class sums the bins around its pitch, in every octave.
struct ClassWeights {
  explicit ClassWeights(const ConstantQKey& key) {
    const int count = key.spec.chroma_count;
    const int merged = key.bins_per_octave() / count;
    const int64_t lowest =
        std::lround(count * std::log2(key.spec.min_hz / option::constant_q::kFMinHz.default_value));
    SparseMatrix matrix;
    for (int own = 0; own < count; ++own) {
      std::vector<float> weights(key.bin_count());
      for (int bin = 0; bin < key.bin_count(); ++bin)
        weights[bin] = wrap(lowest + (bin + merged / 2) / merged, count) == own ? 1 : 0;
      matrix.add_row(weights);
    }
    table = matrix.table();
  }

  Table table;
};

Outlet divide_by_largest(Flow& flow, RingBuffer& classes, int count) {
  return vectors(
      flow.map(count_of(classes, count), {rows_of(classes, count)}, count, maps::DivideByLargest{}),
      count);
}

}  // namespace

void validate(const ConstantQSpec& spec) {
  require_within(option::constant_q::kNBins, spec.bin_count);
  require_within(option::constant_q::kBinsPerOctave, spec.bins_per_octave);
  require_within(option::constant_q::kFMinHz, spec.min_hz);
  require_within(option::constant_q::kFilterScale, spec.filter_scale);
  require_within(option::constant_q::kTuningCents, spec.tuning_cents);
  require_within(option::constant_q::kNChroma, spec.chroma_count);
}

Outlet transform_constant_q(Flow& flow, const ConstantQSpec& spec, int sample_rate_hz, int hop) {
  const ConstantQKey key{spec, sample_rate_hz, hop};
  return vectors(find_magnitudes(flow, key), key.bin_count());
}

Outlet fold_constant_q(Flow& flow, ConstantQSpec spec, int sample_rate_hz, int hop) {
  const int count = spec.chroma_count;
  spec.bins_per_octave = spec.bins_per_octave.value_or(kUsualBinsPerClass * count);
  const ConstantQKey key{spec, sample_rate_hz, hop};
  require(key.bins_per_octave() % count == 0, option::constant_q::kBinsPerOctave,
          "for chroma, bins_per_octave ({}) must be a multiple of n_chroma ({})",
          key.bins_per_octave(), count);
  RingBuffer& bins = find_magnitudes(flow, key);
  RingBuffer& classes =
      flow.map(count_of(bins, key.bin_count()), {rows_of(bins, key.bin_count())}, count,
               maps::SparseProduct{}, {shared_stage<ClassWeights>(key)->table});
  return divide_by_largest(flow, classes, count);
}

Outlet fold_spectrogram(Flow& flow, SpectralParams params, const ConstantQSpec& spec) {
  params = params.with_plain_bins();
  params.mel = {.band_count = spec.chroma_count,
                .scale = MelScale::kChroma,
                .tuning_cents = spec.tuning_cents};
  params.mfcc.term_count = 1;
  return divide_by_largest(flow, analyze_frames(flow, params, kMel), spec.chroma_count);
}

}  // namespace spectrail
