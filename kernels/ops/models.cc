#include "kernels/ops/models.h"

#include "kernels/ops/bands/synthesis.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/sines/synthesis.h"
#include "kernels/ops/spectral/inverse_stft.h"
#include "kernels/ops/spectral/plans.h"
#include "kernels/ops/stretch/stretch.h"

namespace spectrail {
namespace {

ModelInterface describe(const StftModel& model) {
  return {{{spectral_array(kStft, 2 * model.bin_count(), model.channels)}},
          model.sample_rate_hz,
          model.complex_input ? Channels{2, true} : model.channels};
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

// Each channel's rows of a model's one array.
std::pair<Sound, SoundLength> take_frames(Flow& flow, const ModelInterface& interface,
                                          int channel_count, const Framing& framing,
                                          std::optional<int64_t> sample_count) {
  const int64_t floats = interface.arrays[0].info.row_floats();
  return {inputs_of(split_channels(flow, channel_count, floats / channel_count)),
          SoundLength::of_input(flow, framing, floats, sample_count)};
}

Sound render(Flow& flow, const StftModel& model) {
  const auto [frames, length] = take_frames(flow, describe(model), model.channels.count,
                                            model.stft.framing, model.sample_count);
  return invert_stft(flow, model.two_sided ? to_one_side(flow, frames, model) : frames, model,
                     length);
}

Sound render(Flow& flow, const BandsModel& model) {
  return sum_of_bands(flow, model);
}

Sound render(Flow& flow, const MagnitudeModel& model) {
  check_levels(flow, model);
  const auto [rows, length] = take_frames(flow, describe(model), model.channels.count,
                                          model.params.stft.framing, model.sample_count);
  return rebuild(flow, rows, model, length);
}

Sound render(Flow& flow, const SinesModel& model) {
  return render_model(flow, model);
}

Sound render_any(Flow& flow, const Model& model) {
  return std::visit([&](const auto& kind) { return render(flow, kind); }, model);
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
  const Channels channels = interface_of(model).channels;
  return make_flow_operation(
      results, [&](Flow& flow) { emit_waveform(flow, channels, render_any(flow, model)); });
}

std::unique_ptr<Operation> make_synthesis_operation(const Model& model, const StretchSpec& spec,
                                                    Results& results) {
  const ModelInterface made = interface_of(model);
  const auto* const sines = std::get_if<SinesModel>(&model);
  const bool by_tracks = spec.method.value_or(StretchMethod::kSinesNoiseTransients) ==
                         StretchMethod::kSinesNoiseTransients;
  return make_flow_operation(results, [&](Flow& flow) {
    if (sines != nullptr && sines->has_tracks() && by_tracks)
      return emit_waveform(flow, made.channels, stretch_model(flow, spec, *sines));
    Flows flows = flows_of(flow, render_any(flow, model));
    emit_waveform(flow, made.channels, stretch(flows, spec, made.sample_rate_hz));
  });
}

}  // namespace spectrail
