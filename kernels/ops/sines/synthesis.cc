#include "kernels/ops/sines/synthesis.h"

#include <algorithm>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/render.h"

namespace spectrail {
namespace {

constexpr float kMaxLevel = 1e12F;

void check_field(Flow& flow, const SinesModel& model, const BlockLayout& layout,
                 std::string_view field, float min, float max) {
  if (layout.offset(field) < 0) return;
  const int64_t channels = model.channels.count;
  const int64_t width = channels * layout.width();
  const int64_t offset = channels * layout.offset(field);
  const int64_t length = channels * layout.tap(flow.input, field).length;
  flow.parts.input_checks.emplace_back([=, name = model.array_name(field)](
                                           std::span<const float> blocks, int64_t first) {
    for (int64_t at = 0; at < std::ssize(blocks); at += width) {
      const std::span<const float> values = blocks.subspan(at + offset, length);
      int wrong = 0;  // without a branch, so that it vectorises
      for (const float value : values) wrong |= int{value < min} | int{value > max};
      if (wrong == 0) continue;
      reject("frame {} of {} holds {}; its values must be from {:g} to {:g}", (first + at) / width,
             name,
             *std::ranges::find_if(values, [=](float value) { return value < min || value > max; }),
             min, max);
    }
  });
}

RingBuffer& read_partials(Flow& flow, const SinesModel& model, const BlockLayout& layout,
                          RingBuffer& blocks) {
  const Count frames = count_of(blocks, layout.width());
  const int64_t slots = model.slot_count;
  if (!model.has_phase || model.rendering.ignore_phases) {
    const maps::ReadPartials read{layout.fields(), model.hop_s()};
    return flow.map(frames, {rows_of(blocks, layout.width())}, kPartialFields * slots, read,
                    {.carry_floats = read.carry_floats()});
  }
  const Tap tracks = model.has_tracks()
                         ? layout.tap(blocks, "track")
                         : rows_of(flow.map(frames, {}, slots, maps::AlternateTracks()), slots);
  return concatenate(
      flow, frames,
      {tracks, columns_of(blocks, layout.width(), layout.offset("frequency"), 3 * slots)});
}

Tap add_sines(Flow& flow, const SinesModel& model, const BlockLayout& layout, RingBuffer& blocks) {
  const Count frames = count_of(blocks, layout.width());
  Tap sines = render_partials(flow, model, read_partials(flow, model, layout, blocks));
  if (!model.has_transients()) return sines;
  const maps::MixUnderGate fade{maps::MixUnderGate::kClosed, 1, 0};
  return rows_of(flow.map(frames, {sines, sines, layout.tap(blocks, "gate", 1)}, model.hop, fade,
                          {.length = frames * model.hop}),
                 model.hop);
}

}  // namespace

int64_t length_of(const SinesModel& model, int64_t frame_count) {
  return std::min(frame_count * model.hop,
                  model.sample_count.value_or(std::max<int64_t>(0, frame_count - 1) * model.hop));
}

Sound take_blocks(Flow& flow, const SinesModel& model) {
  const BlockLayout layout(model);
  check_field(flow, model, layout, "frequency", 0, kMaxLevel);
  check_field(flow, model, layout, "amplitude", 0, kMaxLevel);
  check_field(flow, model, layout, "phase", -kMaxLevel, kMaxLevel);
  check_field(flow, model, layout, "noise", 0, kMaxLevel);
  check_field(flow, model, layout, "gate", 0, 1);
  check_field(flow, model, layout, "transients", -kMaxLevel, kMaxLevel);
  check_field(flow, model, layout, "residual", -kMaxLevel, kMaxLevel);
  return inputs_of(split_channels(flow, model.channels.count, input_arrays(model)));
}

std::vector<Tap> render_parts(Flow& flow, const SinesModel& model, RingBuffer& blocks,
                              int channel) {
  const BlockLayout layout(model);
  std::vector<Tap> parts;
  if (renders(model, SinesPart::kSines) || renders(model, SinesPart::kNoise)) {
    const Tap sines = add_sines(flow, model, layout, blocks);
    if (renders(model, SinesPart::kSines)) parts.push_back(sines);
    if (renders(model, SinesPart::kNoise)) {
      parts.push_back(render_noise(flow, model, count_of(blocks, layout.width()),
                                   layout.tap(blocks, "noise"), sines, channel));
    }
  }
  if (renders(model, SinesPart::kTransients)) parts.push_back(layout.tap(blocks, "transients"));
  return parts;
}

std::vector<InputArray> input_arrays(const SinesModel& model) {
  std::vector<InputArray> arrays;
  for (const SinesField& field : fields_of(model)) {
    const std::vector<int64_t> shape(field.width > 0 ? 1 : 0, field.width);
    InputArray& array =
        arrays.emplace_back(InputArray{ArrayInfo{model.array_name(field.name), DataType::kFloat32,
                                                 model.channels.row_shape(shape)},
                                       field.is_sound ? model.hop : 1});
    array.holds_frames = !field.is_sound;
    if (const std::optional<int64_t> length = model.sample_count) {
      array.row_count =
          field.is_sound ? *length : FrameGrid::centred(model.hop).framing.frame_count(*length);
    }
  }
  return arrays;
}

Sound render_model(Flow& flow, const SinesModel& model) {
  validate(model);
  const BlockLayout layout(model);
  Sound sound;
  for (RingBuffer* const blocks : take_blocks(flow, model)) {
    std::vector<Tap> parts = render_parts(flow, model, *blocks, static_cast<int>(sound.size()));
    if (renders(model, SinesPart::kResidual)) parts.push_back(layout.tap(*blocks, "residual"));
    const Count length{blocks, [model, width = layout.width()](int64_t size) {
                         return length_of(model, size / width);
                       }};
    sound.push_back(&flow.slice(sum(flow, count_of(*blocks, layout.width()), parts), 0, length));
  }
  return sound;
}

}  // namespace spectrail
