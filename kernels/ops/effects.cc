#include "kernels/ops/effects.h"

#include "kernels/design/band_filters.h"
#include "kernels/design/keyframes.h"
#include "kernels/ops/bands/analysis.h"
#include "kernels/ops/filter/convolution.h"
#include "kernels/ops/filter/round_trip.h"
#include "kernels/ops/stretch/stretch.h"

namespace spectrail {
namespace {

// The bands' filters sum to one filter, so the bank itself need not run.
FirSequence sum_bands(const BankParams& bank) {
  const auto design = std::make_shared<BandDesign>(design_bands(bank.spec, bank.sample_rate_hz));
  const int length = design->filter_length;
  return {sample_times(bank.spec.keyframes, bank.sample_rate_hz), Fade::kInput, length, length / 2,
          [design, window = make_window(design->window, length)](int key) {
            return sum_of_filters(*design, design->partitions[key], window);
          }};
}

struct BandGainStage final : ConvolutionStage {
  explicit BandGainStage(const BankParams& bank) : ConvolutionStage(sum_bands(bank)) {}
};

void check_kind(const FilterSpec& spec) {
  spec.check();
}

void check_kind(const BandSpec& spec) {
  validate(spec);
  require(spec.mode != BandMode::kCritical && !spec.complex_input,
          "band gains apply to real signals, in a bank that is not critically sampled");
}

void check_kind(const RebuildSpec& spec) {
  validate(spec.griffin_lim);
  spec.spectral.check();
}

void check_kind(const StretchSpec& spec) {
  validate(spec);
}

void check_kind(const CrossSpec& spec) {
  validate(spec);
}

std::unique_ptr<Operation> make_effect(const StretchSpec& spec, int sample_rate_hz,
                                       Channels channels, Results& results) {
  return make_stretch_operation(spec, sample_rate_hz, channels, results);
}

std::unique_ptr<Operation> make_effect(const CrossSpec& spec, int sample_rate_hz, Channels channels,
                                       Results& results) {
  return make_cross_operation(spec, sample_rate_hz, channels, results);
}

std::unique_ptr<Operation> make_effect(const FilterSpec& spec, int sample_rate_hz,
                                       Channels channels, Results& results) {
  return make_filter_operation(spec, sample_rate_hz, channels, results);
}

std::unique_ptr<Operation> make_effect(const BandSpec& spec, int sample_rate_hz, Channels channels,
                                       Results& results) {
  BankParams bank{spec, sample_rate_hz};
  bank.spec.mode = BandMode::kDecimated;  // which has the fewest limits
  return make_convolution(shared_stage<BandGainStage>(bank), false, channels, results);
}

std::unique_ptr<Operation> make_effect(const RebuildSpec& spec, int sample_rate_hz,
                                       Channels channels, Results& results) {
  SpectralRequest analysis{spec.spectral.resolve(sample_rate_hz)};
  analysis.wanted[spec.griffin_lim.feature] = true;
  analysis.params.log.top_db = 0;  // a floor would hold the whole clip back
  return make_round_trip(
      analysis, channels, nullptr,
      make_griffin_lim_operation({analysis.params, spec.griffin_lim, channels, {}}, results),
      results);
}

}  // namespace

void check(const Effect& effect) {
  std::visit([](const auto& spec) { check_kind(spec); }, effect);
}

std::unique_ptr<Operation> make_effect_operation(const Effect& effect, int sample_rate_hz,
                                                 Channels channels, Results& results) {
  check(effect);
  validate_sample_rate(sample_rate_hz);
  validate_channel_count(channels.count);
  return std::visit(
      [&](const auto& spec) { return make_effect(spec, sample_rate_hz, channels, results); },
      effect);
}

}  // namespace spectrail
