#include "kernels/ops/stretch/stretch.h"

#include <algorithm>
#include <cmath>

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

Sound stretch_by_method(Flows& flows, const StretchSpec& spec, Timeline timeline) {
  const StretchMethod method = spec.method.value_or(StretchMethod::kHybrid);
  if (method == StretchMethod::kSinesNoiseTransients)
    return stretch_by_model(flows, spec, timeline);
  if (method == StretchMethod::kSola) {
    const SolaSpec sola(spec.window_length, timeline.sample_rate_hz);
    const int margin = sola.margin() + sola.hop;
    timeline.onsets = find_onsets(flows, margin, margin, timeline.sample_rate_hz);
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
    const int size = vocoder.size(timeline.sample_rate_hz);
    // In fast speech, the time that a syllable's start is held for is missed in its vowel.
    const double note_share = std::clamp(timeline.map.least_ratio() - 0.5, 0.0, 0.25);
    timeline.onsets = find_onsets(flows, size * 3 / 4, static_cast<int>(size * note_share),
                                  timeline.sample_rate_hz);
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

// make(timeline) stretches a sound of that length.
template <class Make>
Sound stretch_and_transpose(Flow& flow, const StretchSpec& spec, int sample_rate_hz,
                            const Count& length, Make make) {
  validate(spec);
  const Count output_length{
      length.buffer, [of_size = length.of_size, map = TimeMap(spec, sample_rate_hz)](int64_t size) {
        return map.output_length(of_size(size));
      }};
  Sound sound =
      make(Timeline{TimeMap(spec, sample_rate_hz, spec.pitch_factor()), length, sample_rate_hz});
  for (RingBuffer*& channel : sound)
    channel = &flow.slice(transpose(flow, *channel, spec, sample_rate_hz), 0, output_length);
  return sound;
}

}  // namespace

Sound stretch(Flows& flows, const StretchSpec& spec, int sample_rate_hz) {
  return stretch_and_transpose(
      flows[0], spec, sample_rate_hz, count_of(flows[0].input, 1), [&](const Timeline& timeline) {
        const bool is_still = spec.keeps_time() && spec.semitones == 0;
        return is_still ? inputs_of(flows) : stretch_by_method(flows, spec, timeline);
      });
}

Sound stretch_model(Flow& flow, const StretchSpec& spec, const SinesModel& model) {
  validate(model);
  const Sound blocks = take_blocks(flow, model);
  const Count length{blocks[0], [model, width = BlockLayout(model).width()](int64_t size) {
                       return length_of(model, size / width);
                     }};
  return stretch_and_transpose(
      flow, spec, model.sample_rate_hz, length,
      [&](const Timeline& timeline) { return render_stretched(flow, model, blocks, timeline); });
}

}  // namespace spectrail
