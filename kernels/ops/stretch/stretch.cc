#include "kernels/ops/stretch/stretch.h"

#include <algorithm>
#include <cmath>

#include "kernels/ops/flow/operation.h"
#include "kernels/ops/reshape.h"
#include "kernels/ops/sines/analysis.h"
#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/sines/synthesis.h"
#include "kernels/ops/stretch/model.h"
#include "kernels/ops/stretch/onsets.h"
#include "kernels/ops/stretch/resample.h"
#include "kernels/ops/stretch/sola.h"
#include "kernels/ops/stretch/vocoder.h"

namespace spectrail {
namespace {

constexpr double kPassShare = 0.86;  // of the band that a shift leaves

Sound inputs_of(Flows& flows) {
  Sound sound;
  for (Flow& flow : flows) sound.push_back(&flow.input);
  return sound;
}

// The noise is taken from the residual itself, which keeps the channels coherent.
Sound stretch_by_model(Flows& flows, const StretchSpec& spec, const Timeline& timeline) {
  const int rate_hz = timeline.sample_rate_hz;
  PartialSpec partials;
  partials.window_length = spec.window_length;
  partials.keep_residual = true;
  const SinesRequest request{
      SinesKind::kSinesNoiseTransients, partials, {}, rate_hz, usual_partial_hop(rate_hz)};
  SinesModel model = describe(request, {});
  model.rendering.parts = {SinesPart::kSines, SinesPart::kTransients, SinesPart::kResidual};
  std::vector<RingBuffer*> blocks;
  for (Flow& flow : flows) blocks.push_back(&analyze_into_blocks(flow, request, model));
  return render_stretched(flows.back(), model, blocks, timeline);
}

Sound stretch(Flows& flows, const StretchSpec& spec, Timeline timeline) {
  const StretchMethod method = spec.method.value_or(StretchMethod::kHybrid);
  if (method == StretchMethod::kSinesNoiseTransients)
    return stretch_by_model(flows, spec, timeline);
  if (method == StretchMethod::kSola) {
    const SolaSpec sola(spec.window_length, timeline.sample_rate_hz);
    find_onsets(flows, sola.margin() + sola.hop, timeline);
    return splice_pieces(flows.back(), inputs_of(flows), sola, timeline);
  }
  VocoderSpec vocoder{Phasing::kLocked, spec.window_length};
  if (method == StretchMethod::kVocoder) {
    vocoder.phasing = Phasing::kEachBin;
  } else if (!spec.window_length) {
    // The longest window keeps slow beats at their rate, at some cost to music.
    vocoder.layer_count = method == StretchMethod::kLocked ? kMaxLayers : kMaxLayers - 1;
  }
  if (method == StretchMethod::kHybrid) {
    find_onsets(flows, vocoder.size(timeline.sample_rate_hz) * 3 / 4, timeline);
  }
  return vocode(flows.back(), inputs_of(flows), vocoder, timeline);
}

// From a sound that is stretched by the pitch's factor too.
RingBuffer& transpose(Flow& flow, RingBuffer& stretched, const StretchSpec& spec,
                      int sample_rate_hz) {
  const double factor = spec.pitch_factor();
  RingBuffer* sound = &stretched;
  if (spec.moves_formants()) {
    const double scale = factor / std::exp2(spec.formant_semitones.value_or(0) / 12);
    sound = &scale_envelope(flow, *sound, spec.envelope, scale, sample_rate_hz);
  }
  if (factor == 1) return *sound;
  const double stop = 0.5 / std::max(1.0, factor);
  return resample(flow, *sound, factor, kPassShare * stop, stop);
}

// Of one channel's input.
struct Extent {
  int64_t block_floats = 1;
  std::function<int64_t(int64_t block_count)> sample_count = std::identity();
};

// make(flows, timeline) stretches.
template <class Make>
std::unique_ptr<Operation> make_operation(const StretchSpec& spec, int sample_rate_hz,
                                          FlowSpec flow_spec, const Extent& extent,
                                          Results& results, Make make) {
  validate(spec);
  const auto length = [=](int64_t size) { return extent.sample_count(size / extent.block_floats); };
  const auto output_length = [=, map = std::make_shared<TimeMap>(spec, sample_rate_hz)](
                                 int64_t size) { return map->output_length(length(size)); };
  flow_spec.build_together = [&](Flows& flows) {
    Flow& last = flows.back();
    const Timeline timeline{TimeMap(spec, sample_rate_hz, spec.pitch_factor()),
                            Count{&last.input, length}, sample_rate_hz};
    std::vector<Outlet> outlets;
    for (RingBuffer* const channel : make(flows, timeline)) {
      outlets.push_back(samples("waveform", transpose(last, *channel, spec, sample_rate_hz),
                                {&last.input, output_length}));
    }
    return outlets;
  };
  flow_spec.at_end = [=, &results](int64_t block_count) {
    results.report.sample_count = output_length(block_count * extent.block_floats);
  };
  return make_flow_operation(flow_spec, results);
}

}  // namespace

std::unique_ptr<Operation> make_stretch_operation(const StretchSpec& spec, int sample_rate_hz,
                                                  Channels channels, Results& results) {
  return make_operation(spec, sample_rate_hz, {channels}, {}, results,
                        [&](Flows& flows, const Timeline& timeline) {
                          const bool is_still = spec.keeps_time() && spec.semitones == 0;
                          return is_still ? inputs_of(flows) : stretch(flows, spec, timeline);
                        });
}

std::unique_ptr<Operation> make_stretch_operation(const StretchSpec& spec, const SinesModel& model,
                                                  Results& results) {
  validate(model);
  return make_operation(spec, model.sample_rate_hz,
                        {.channels = model.channels, .arrays = input_arrays(model)},
                        {BlockLayout(model).width(), std::bind_front(length_of, model)}, results,
                        [&](Flows& flows, const Timeline& timeline) {
                          for (Flow& flow : flows) check_values(flow, model);
                          return render_stretched(flows.back(), model, inputs_of(flows), timeline);
                        });
}

}  // namespace spectrail
