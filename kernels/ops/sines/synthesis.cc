#include "kernels/ops/sines/synthesis.h"

#include <algorithm>

#include "kernels/ops/flow/operation.h"
#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/render.h"

namespace spectrail {
namespace {

constexpr float kMaxLevel = 1e12F;

void check_field(Flow& flow, const SinesModel& model, const BlockLayout& layout,
                 std::string_view field, float min, float max) {
  if (layout.offset(field) < 0) return;
  const Tap tap = layout.tap(flow.input, field);
  flow.map(
      count_of(flow.input, layout.width()), {tap}, 0,
      [=, length = tap.length, name = model.array_name(field)](int64_t frame, auto taps, float*) {
        const auto is_wrong = [=](float value) { return value < min || value > max; };
        int wrong = 0;  // without a branch, so that it vectorises
        for (int64_t i = 0; i < length; ++i) wrong |= int{taps[0][i] < min} | int{taps[0][i] > max};
        if (wrong == 0) return;
        reject("frame {} of {} holds {}; its values must be from {:g} to {:g}", frame, name,
               *std::find_if(taps[0], taps[0] + length, is_wrong), min, max);
      });
}

// Makes rows of partials from blocks. A phase that is not given is the integral of its track's
// frequency, which is kept in double and within a cycle, so that it stays exact.
class PartialReader {
 public:
  PartialReader(const SinesModel& model, const BlockLayout& layout)
      : slots_(model.slot_count),
        hop_s_(model.hop_s()),
        integrates_(!model.has_phase || model.rendering.ignore_phases),
        track_(layout.offset("track")),
        frequency_(layout.offset("frequency")),
        phase_(layout.offset("phase")),
        gate_(layout.offset("gate")),
        previous_(slots_),
        cycles_(slots_) {}

  void operator()(int64_t frame, std::span<const float* const> taps, float* row) {
    const float* const block = taps[0];
    if (track_ >= 0) {
      std::copy_n(block + track_, slots_, row);
    } else {
      std::fill_n(row, slots_, static_cast<float>(frame % 2));  // so that no peak leads to another
    }
    std::copy_n(block + frequency_, (phase_ >= 0 ? 3 : 2) * slots_, row + kFrequency * slots_);
    if (!integrates_) return;
    // Sines that fade into a transient, or out of one, must be in step with it.
    const bool matches = phase_ >= 0 && gate_ >= 0 && block[gate_] > 0;
    for (int64_t slot = 0; slot < slots_; ++slot) {
      const Knot knot = read_knot(row, slot, slots_);
      double& cycles = cycles_[slot];
      if (matches) {
        cycles = knot.phase * kCyclesPerRadian;
      } else if (previous_[slot].leads_to(knot)) {
        cycles += hop_s_ * (double{previous_[slot].frequency_hz} + knot.frequency_hz) / 2;
      } else {
        cycles = 0;
      }
      cycles = wrap_cycles(cycles);
      row[kPhase * slots_ + slot] = static_cast<float>(cycles / kCyclesPerRadian);
      previous_[slot] = knot;
    }
  }

 private:
  int64_t slots_;
  double hop_s_;
  bool integrates_;
  int64_t track_;
  int64_t frequency_;
  int64_t phase_;
  int64_t gate_;
  std::vector<Knot> previous_;
  std::vector<double> cycles_;
};

Tap add_sines(Flow& flow, const SinesModel& model, const BlockLayout& layout, RingBuffer& blocks) {
  const Count frames = count_of(blocks, layout.width());
  RingBuffer& partials =
      flow.map(frames, {rows_of(blocks, layout.width())},
               int64_t{kPartialFields} * model.slot_count, PartialReader(model, layout));
  Tap sines = render_partials(flow, model, partials);
  if (!model.has_transients()) return sines;
  const auto fade = [hop = model.hop, next = layout.width()](int64_t, auto taps, float* sound) {
    for (int n = 0; n < hop; ++n)
      sound[n] = (1 - gate_at(taps[1][0], taps[1][next], n, hop)) * taps[0][n];
  };
  return rows_of(flow.map(frames, {sines, layout.tap(blocks, "gate", 1)}, model.hop, fade),
                 model.hop);
}

Outlet build_synthesis(Flow& flow, const SinesModel& model, int channel) {
  const BlockLayout layout(model);
  check_values(flow, model);
  std::vector<Tap> parts = render_parts(flow, model, flow.input, channel);
  if (renders(model, SinesPart::kResidual)) parts.push_back(layout.tap(flow.input, "residual"));
  return samples("waveform", sum(flow, count_of(flow.input, layout.width()), parts),
                 {&flow.input, [model, width = layout.width()](int64_t size) {
                    return length_of(model, size / width);
                  }});
}

}  // namespace

int64_t length_of(const SinesModel& model, int64_t frame_count) {
  return std::min(frame_count * model.hop,
                  model.sample_count.value_or(std::max<int64_t>(0, frame_count - 1) * model.hop));
}

void check_values(Flow& flow, const SinesModel& model) {
  const BlockLayout layout(model);
  check_field(flow, model, layout, "frequency", 0, kMaxLevel);
  check_field(flow, model, layout, "amplitude", 0, kMaxLevel);
  check_field(flow, model, layout, "phase", -kMaxLevel, kMaxLevel);
  check_field(flow, model, layout, "noise", 0, kMaxLevel);
  check_field(flow, model, layout, "gate", 0, 1);
  check_field(flow, model, layout, "transients", -kMaxLevel, kMaxLevel);
  check_field(flow, model, layout, "residual", -kMaxLevel, kMaxLevel);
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

std::unique_ptr<Operation> make_sines_synthesis_operation(const SinesModel& model,
                                                          Results& results) {
  validate(model);
  const auto build = [&](Flow& flow, int channel) {
    return std::vector{build_synthesis(flow, model, channel)};
  };
  const auto report = [model, &results](int64_t frame_count) {
    results.report.sample_count = length_of(model, frame_count);
  };
  return make_flow_operation({model.channels, build, report, input_arrays(model)}, results);
}

}  // namespace spectrail
