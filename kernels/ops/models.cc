#include "kernels/ops/models.h"

#include "kernels/ops/bands/synthesis.h"
#include "kernels/ops/sines/synthesis.h"
#include "kernels/ops/spectral/inverse_stft.h"
#include "kernels/ops/spectral/plans.h"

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

}  // namespace spectrail
