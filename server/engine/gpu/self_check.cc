#include "server/engine/gpu/self_check.h"

#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <random>

#include "kernels/cpu/cpu_backend.h"
#include "kernels/design/band_design.h"
#include "kernels/ops/effects.h"
#include "kernels/ops/features.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/models.h"
#include "kernels/ops/unpacker.h"
#include "server/audio/resample/block_design.h"
#include "server/audio/resample/polyphase.h"

namespace spectrail::engine {
namespace {

constexpr int kRateHz = 16000;

// Clips of different lengths and levels, so that mixing them up shows.
constexpr std::array kClipRows{3, 1, 4};

struct Check {
  std::string name;
  int floats_per_row;
  std::function<Operations(Results&)> make;
  // Turns noise into input that is valid, or that leaves no choice to rounding.
  std::function<float(float noise, size_t index)> shape = [](float noise, size_t) { return noise; };
  double bound_db = -100;  // rounding alone gives about -130
};

Check analysis_check(std::string name, std::vector<std::string> features, Preset preset,
                     double top_db) {
  AnalysisSpec spec{std::move(features), SpectralSpec(preset)};
  spec.spectral.params.log.top_db = top_db;
  return {std::move(name), 450,
          [=](Results& results) { return make_analysis_operations(spec, kRateHz, {}, results); }};
}

// Loudness, both normalisations, deltas, stacking and transposition.
Check front_end_check(std::string name) {
  AnalysisSpec spec{{"logmel"}, SpectralSpec(Preset::kNemo)};
  ClipSpec& clip = spec.spectral.clip;
  clip = {.loudness_lufs = -23,
          .unit_variance = true,
          .dither = 0.01,
          .preemphasis = 0.5,
          .min_samples = 1000};
  spec.spectral.params.mel.band_count = 20;
  spec.spectral.frames = {
      .normalize = Normalization::kAll, .deltas = 1, .stack = 2, .transpose = true};
  return {std::move(name), 450,
          [=](Results& results) { return make_analysis_operations(spec, kRateHz, {}, results); }};
}

Operations only(std::unique_ptr<Operation> operation) {
  Operations operations;
  operations.push_back(std::move(operation));
  return operations;
}

Check synthesis_check(std::string name, const Model& model) {
  int64_t block_floats = 0;
  for (const InputArray& array : interface_of(model).arrays) block_floats += array.block_floats();
  return {std::move(name), static_cast<int>(2 * block_floats),
          [=](Results& results) { return only(make_synthesis_operation(model, results)); }};
}

Check effect_check(std::string name, const Effect& effect) {
  return {std::move(name), 450, [=](Results& results) {
            return only(make_effect_operation(effect, kRateHz, {}, results));
          }};
}

// Three harmonics, whose peaks and period are beyond doubt.
Check voice_check(std::string name, std::vector<std::string> features) {
  AnalysisSpec spec{std::move(features), SpectralSpec()};
  spec.spectral.params.stft = {
      {.n_fft = 128, .window_length = 128, .hop = 150, .padding = Padding::kNone}, {}};
  spec.partials = {.max_count = 3, .threshold_db = -30, .window_length = 256};
  spec.pitch.min_hz = 200;
  return {std::move(name), 450,
          [=](Results& results) { return make_analysis_operations(spec, kRateHz, {}, results); },
          [](float noise, size_t n) {
            const float phase = 0.21F * static_cast<float>(n);
            return noise / 10 + 0.4F * std::sin(phase) + 0.3F * std::sin(2 * phase) +
                   0.2F * std::sin(3 * phase);
          }};
}

// Two tones that swell, whose valleys and best shifts are beyond doubt.
Check stretch_check(std::string name, const StretchSpec& spec, double bound_db) {
  Check check = effect_check(std::move(name), spec);
  check.floats_per_row = 150;
  check.bound_db = bound_db;
  check.shape = [](float /*noise*/, size_t index) {
    const auto n = static_cast<float>(index);
    return n / 600 * (0.5F * std::sin(0.2F * n) + 0.3F * std::sin(0.77F * n));
  };
  return check;
}

// Every other slot leads on to the next frame.
Check partials_check(std::string name, SinesKind kind, bool by_inverse_fft) {
  const SinesModel model{.kind = kind,
                         .sample_rate_hz = kRateHz,
                         .hop = 100,
                         .slot_count = 2,
                         .noise_hz = {0, 200, 8000},
                         .rendering = {.by_inverse_fft = by_inverse_fft}};
  Check check = synthesis_check(std::move(name), model);
  check.shape = [width = check.floats_per_row / 2](float noise, size_t index) {
    const size_t column = index % width;
    return column == 0 ? 1 : std::abs(noise) * (column == 2 || column == 3 ? 9000.0F : 1);
  };
  return check;
}

// A mid and side frame of 48 samples with a linear predictor, and then its bytes as int16.
Check unpacking_check(std::string name) {
  using namespace std::string_literals;
  const std::string frame =
      "\xFF\xF8\x68\xA8\x00\x2F\x8E\x46\x00\x00\x00\xE6\x01\x2A\x00\xED\xE6\x24\xA5\xA1\xEE\x92\x9F"
      "\x7F\xF8\x01\x21\x49\x98\x50\xE1\xA1\xA5\x33\x9C\x22\x14\xA0\x50\xE0\x41\x02\x8F\x00\x00\x00"
      "\x01\x00\x02\x00\x00\xE6\x80\x00\x00\x00\x80\x00\x00\x00\x01\xFF\xFF\xFF\xFF\xFF\xE0\x82\x61"s;
  return {std::move(name), 0, [=, design = audio::BlockDesign::of({2, 1})](Results& results) {
            return only(make_flow_operation(results, [&](Flow& flow) {
              Unpacker& unpacker = Unpacker::feed(flow);
              PackedSamples flac(PackedSamples::Kind::kFlac, 96, frame);
              flac.flac = {2, 16, 48};
              flac.frames = {{0, 7, 69, 48, maps::FlacStereo::kMidSide}};
              unpacker.add(std::move(flac));
              for (int i = 0; i < 20; ++i) unpacker.add({PackedSamples::Kind::kInt16, 34, frame});
              emit(flow, {"flac"}, flow.slice(flow.input, 0, {&flow.input, [](int64_t size) {
                                                                return std::min<int64_t>(size, 96);
                                                              }}));
              emit(flow, {"resampled"}, resample_in_flow(flow, *design));
              emit(flow, {"by phases"},
                   audio::resample({flow}, {3, 2}, {audio::ResampleFilter::kFfmpeg})[0].input);
            }));
          }};
}

std::vector<Check> make_checks() {
  const StftParams stft{{.n_fft = 400, .window_length = 301, .hop = 100, .zero_phase = true},
                        {"hamming"}};
  const BandSpec bank{.edges_hz = {1000, 2000, 5000}, .n_fft = 128};
  const AnalysisSpec bands{{"bands", "band-energy"}, SpectralSpec(), bank};
  AnalysisSpec unfused{{"stft", "logmel"}, SpectralSpec()};
  unfused.spectral.params.stft = {{.n_fft = 300, .window_length = 300, .hop = 200}, {}};
  unfused.spectral.params.mel.band_count = 20;
  const AnalysisSpec constant_q{.features = {"cqt"},
                                .spectral = SpectralSpec(),
                                .constant_q = {.bin_count = 24, .min_hz = 1000}};
  // From mel, since a spectrogram's phases magnify the rounding of its weakest bins.
  RebuildSpec rebuild{SpectralSpec(), {.feature = kMel, .rounds = 2}};
  rebuild.spectral.params.stft = stft;
  rebuild.spectral.params.mel.band_count = 20;
  return {
      analysis_check("STFT, mel and log", {"stft", "spectrogram", "mel", "logmel"},
                     Preset::kWhisper, 0),
      {"the same through cuFFT", 450,
       [=](Results& results) { return make_analysis_operations(unfused, kRateHz, {}, results); }},
      unpacking_check("FLAC, int16 and resampling"),
      analysis_check("conditioning and DCT", {"mel", "mfcc"}, Preset::kKaldi, 0),
      analysis_check("clip floor", {"logmel", "mfcc"}, Preset::kWhisper, 8),
      front_end_check("a model's front end"),
      synthesis_check("inverse STFT", StftModel{stft, kRateHz}),
      {"band analysis", 150,
       [=](Results& results) { return make_analysis_operations(bands, kRateHz, {}, results); }},
      synthesis_check("band synthesis", BandsModel{design_bands(bank, kRateHz).layout}),
      effect_check("convolution", FilterSpec{.keyframes = {{.taps = {0.5F, -1, 0.25F}}}}),
      effect_check("Griffin-Lim", rebuild),
      voice_check("peaks and tracks", {"peaks", "sines"}),
      voice_check("pitch", {"f0"}),
      analysis_check("envelopes", {"lpc-envelope", "cepstral-envelope"}, Preset::kWhisper, 0),
      analysis_check("descriptors", {"centroid", "flatness", "rms", "onset-strength", "pcen"},
                     Preset::kWhisper, 0),
      {"constant-Q bins", 450,
       [=](Results& results) {
         return make_analysis_operations(constant_q, kRateHz, {}, results);
       }},
      partials_check("oscillators and noise", SinesKind::kSinesNoise, false),
      partials_check("partials by inverse FFT", SinesKind::kSines, true),
      // The phases of weak bins magnify rounding, to about -100 dB.
      stretch_check("phase vocoder", {.ratio = 1.2}, -70),
      stretch_check("SOLA, formants and resampling",
                    {.semitones = 1, .formant_semitones = 0, .method = StretchMethod::kSola}, -100),
  };
}

using Arrays = std::map<std::pair<size_t, std::string>, std::vector<float>>;

Arrays run_check(const Check& check, Backend& backend) {
  std::minstd_rand random(1);
  std::array<Results, kClipRows.size()> results;
  Operations operations;
  for (size_t clip = 0; clip < kClipRows.size(); ++clip) {
    std::normal_distribution<float> noise(0.01F, 0.03F * static_cast<float>(1 + 2 * clip));
    std::vector<float> input(static_cast<size_t>(kClipRows[clip]) * check.floats_per_row);
    for (size_t i = 0; i < input.size(); ++i) input[i] = check.shape(noise(random), i);
    for (auto& operation : check.make(results[clip])) {
      operation->push(input);
      operation->finish();
      operations.push_back(std::move(operation));
    }
  }
  run_steps(operations, backend);

  Arrays arrays;
  for (size_t clip = 0; clip < results.size(); ++clip) {
    for (const Block& block : results[clip].blocks) {
      std::vector<float>& array = arrays[{clip, block.array.name}];
      array.insert(array.end(), block.values.begin(), block.values.end());
    }
  }
  return arrays;
}

double worst_error_db(Arrays actual, const Arrays& expected) {
  double worst = 1e-30;
  for (const auto& [key, values] : expected) {
    const std::vector<float>& others = actual[key];
    if (others.size() != values.size()) return std::numeric_limits<double>::infinity();
    double error = 0;
    double energy = 0;
    for (size_t i = 0; i < values.size(); ++i) {
      error += std::pow(double{others[i]} - values[i], 2);
      energy += std::pow(values[i], 2);
    }
    if (std::isnan(error)) return std::numeric_limits<double>::infinity();
    worst = std::max(worst, error / energy);
  }
  return 10 * std::log10(worst);
}

}  // namespace

std::vector<CheckResult> self_check(Backend& backend) {
  const std::unique_ptr<Backend> cpu = make_cpu_backend();
  const std::vector<Check> checks = make_checks();
  std::vector<CheckResult> results;
  results.reserve(checks.size());
  for (const Check& check : checks) {
    results.push_back({check.name,
                       worst_error_db(run_check(check, backend), run_check(check, *cpu)),
                       check.bound_db});
  }
  return results;
}

}  // namespace spectrail::engine
