#include "kernels/ops/models.h"

#include "kernels/ops/bands/synthesis.h"
#include "kernels/ops/chain.h"
#include "kernels/ops/sines/synthesis.h"
#include "kernels/ops/spectral/inverse_stft.h"
#include "kernels/ops/spectral/plans.h"
#include "kernels/ops/stretch/stretch.h"

namespace spectrail {
namespace {

ModelInterface describe(const StftModel& model) {
  const ArrayInfo frames =
      spectral_array(kStft, 2 * model.stft.framing.bin_count(), model.channels);
  return {{{frames}}, model.sample_rate_hz, model.channels};
}

ModelInterface describe(const BandsModel& model) {
  return {input_arrays(model), model.layout.sample_rate_hz, output_channels(model)};
}

ModelInterface describe(const MagnitudeModel& model) {
  return {{{magnitude_array(model)}}, model.params.sample_rate_hz, model.channels};
}

ModelInterface describe(const SinesModel& model) {
  return {input_arrays(model), model.sample_rate_hz, model.channels};
}

std::unique_ptr<Operation> make(const StftModel& model, Results& results) {
  return make_inverse_stft_operation(model, results);
}

std::unique_ptr<Operation> make(const BandsModel& model, Results& results) {
  return make_band_synthesis_operation(model, results);
}

std::unique_ptr<Operation> make(const MagnitudeModel& model, Results& results) {
  return make_griffin_lim_operation(model, results);
}

std::unique_ptr<Operation> make(const SinesModel& model, Results& results) {
  return make_sines_synthesis_operation(model, results);
}

}  // namespace

ModelInterface interface_of(const Model& model) {
  return std::visit(
      [](const auto& kind) {
        validate(kind);
        return describe(kind);
      },
      model);
}

std::unique_ptr<Operation> make_synthesis_operation(const Model& model, Results& results) {
  return std::visit([&](const auto& kind) { return make(kind, results); }, model);
}

std::unique_ptr<Operation> make_synthesis_operation(const Model& model, const StretchSpec& stretch,
                                                    Results& results) {
  const auto* const sines = std::get_if<SinesModel>(&model);
  const bool by_tracks = stretch.method.value_or(StretchMethod::kSinesNoiseTransients) ==
                         StretchMethod::kSinesNoiseTransients;
  if (sines != nullptr && sines->has_tracks() && by_tracks) {
    return make_stretch_operation(stretch, *sines, results);
  }
  const ModelInterface made = interface_of(model);
  return make_chain([&](Results& sound) { return make_synthesis_operation(model, sound); },
                    [&](Results& stretched) {
                      return make_stretch_operation(stretch, made.sample_rate_hz, made.channels,
                                                    stretched);
                    },
                    results);
}

}  // namespace spectrail
