#include "kernels/ops/effects.h"

#include "kernels/design/band_filters.h"
#include "kernels/design/keyframes.h"
#include "kernels/ops/bands/analysis.h"
#include "kernels/ops/filter/convolution.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/spectral/resynthesis.h"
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

struct BandGains final : Convolution {
  explicit BandGains(const BankParams& bank) : Convolution(sum_bands(bank)) {}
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

Sound apply(Flows& flows, const StretchSpec& spec, int sample_rate_hz) {
  return stretch(flows, spec, sample_rate_hz);
}

Sound apply(Flows& flows, const CrossSpec& spec, int sample_rate_hz) {
  return cross(flows, spec, sample_rate_hz);
}

Sound apply(Flows& flows, const FilterSpec& spec, int sample_rate_hz) {
  return filter(flows, spec, sample_rate_hz);
}

Sound apply(Flows& flows, const BandSpec& spec, int sample_rate_hz) {
  BankParams bank{spec, sample_rate_hz};
  bank.spec.mode = BandMode::kDecimated;  // which has the fewest limits
  return convolve(flows, shared_stage<BandGains>(bank), false);
}

Sound apply(Flows& flows, const RebuildSpec& spec, int sample_rate_hz) {
  SpectralParams params = spec.spectral.resolve(sample_rate_hz);
  params.log.top_db = 0;  // a floor would hold the whole clip back
  const MagnitudeModel model{params, spec.griffin_lim, {static_cast<int>(flows.size())}, {}};
  validate(model);
  return rebuild(flows[0], analyze_frames(flows, params, spec.griffin_lim.feature), model,
                 SoundLength::of_samples(flows[0].input, params.stft.framing));
}

}  // namespace

void check(const Effect& effect) {
  std::visit([](const auto& spec) { check_kind(spec); }, effect);
}

void emit_effect(Flows& flows, Channels channels, const Effect& effect, int sample_rate_hz) {
  check(effect);
  validate_sample_rate(sample_rate_hz);
  emit_waveform(
      flows[0], channels,
      std::visit([&](const auto& spec) { return apply(flows, spec, sample_rate_hz); }, effect));
}

std::unique_ptr<Operation> make_effect_operation(const Effect& effect, int sample_rate_hz,
                                                 Channels channels, Results& results) {
  validate_channel_count(channels.count);
  return make_flow_operation(results, [&](Flow& flow) {
    Flows flows =
        split_channels(flow, channels.count + (std::holds_alternative<CrossSpec>(effect) ? 1 : 0));
    emit_effect(flows, channels, effect, sample_rate_hz);
  });
}

}  // namespace spectrail
