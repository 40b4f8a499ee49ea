#include "kernels/ops/stretch/model.h"

#include <algorithm>
#include <cmath>

#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/sines/synthesis.h"
#include "kernels/ops/stretch/onsets.h"
#include "kernels/ops/stretch/vocoder.h"

namespace spectrail {
namespace {

// A slot at `fraction` of the way from one frame to the next, with its phase in cycles.
Knot between(const Knot& a, const Knot& b, float fraction, double hop_s) {
  const double start = a.phase * kCyclesPerRadian;
  const double end = b.phase * kCyclesPerRadian;
  const auto knot = [](const Knot& like, float hz, float amplitude, double cycles) {
    return Knot{like.track, hz, amplitude, static_cast<float>(wrap_cycles(cycles))};
  };
  if (a.leads_to(b)) {
    const float hz = std::lerp(a.frequency_hz, b.frequency_hz, fraction);
    const double miss =
        wrap_cycles(end - start - hop_s * (double{a.frequency_hz} + b.frequency_hz) / 2);
    return knot(a, hz, std::lerp(a.amplitude, b.amplitude, fraction),
                start + fraction * (hop_s * (double{a.frequency_hz} + hz) / 2 + miss));
  }
  const float dying = (1 - fraction) * a.amplitude;
  const float born = fraction * b.amplitude;
  return dying >= born
             ? knot(a, a.frequency_hz, dying, start + fraction * hop_s * a.frequency_hz)
             : knot(b, b.frequency_hz, born, end - (1 - fraction) * hop_s * b.frequency_hz);
}

// One channel's blocks at the times of the positions. Each needs its own position and the next.
class StretchedBlocks final : public Node {
 public:
  StretchedBlocks(const SinesModel& model, RingBuffer& blocks, RingBuffer& positions)
      : model_(model),
        layout_(model),
        blocks_(&blocks),
        mark_(&blocks.add_mark(-layout_.width())),
        positions_(count_of(positions, kPositionFields, -1),
                   {rows_of(positions, kPositionFields, 0, 1)}),
        previous_(model.slot_count),
        rotations_(model.slot_count) {}

  void work() override {
    const int64_t width = layout_.width();
    for (int64_t rows = positions_.cover(INT64_MAX); rows > 0; --rows, positions_.advance(1)) {
      const float* const position = positions_.read(0, positions_.row());
      const int64_t centre = centre_ + static_cast<int64_t>(position[kAdvance]);
      const int64_t next = centre + static_cast<int64_t>(position[kPositionFields + kAdvance]);
      const int64_t end = (next / model_.hop + 2) * width;
      if (!blocks_->is_closed() && blocks_->size() < end) return;
      blocks_->cover(*mark_, end);
      float* const block = output.extend(width).data();
      blend_frames(centre, block);
      if (model_.has_transients())
        move_transients(centre, next, block + layout_.offset("transients"));
      centre_ = centre;
      *mark_ = (std::min(centre / model_.hop, last_frame()) - 1) * width;
    }
    if (positions_.is_done()) output.close();
  }

 private:
  int64_t last_frame() const { return std::max<int64_t>(0, blocks_->size() / layout_.width() - 1); }

  void blend_frames(int64_t centre, float* block) {
    const int64_t frame = std::min(centre / model_.hop, last_frame());
    const float* const a = blocks_->at(frame * layout_.width());
    const float* const b = frame < last_frame() ? a + layout_.width() : a;
    const float fraction =
        a == b ? 0 : static_cast<float>(centre % model_.hop) / static_cast<float>(model_.hop);
    const int64_t partial_floats =
        (model_.has_phase ? kPartialFields : kPhase) * int64_t{model_.slot_count};
    for (int64_t i = partial_floats; i < layout_.frame_floats(); ++i)
      block[i] = std::lerp(a[i], b[i], fraction);

    // While a gate silences the sines, they get back in step with the transient.
    const bool was_silent =
        std::exchange(is_silent_, model_.has_transients() && block[layout_.offset("gate")] >= 1);
    const double gain_s =
        static_cast<double>(model_.hop - (centre - centre_)) / model_.sample_rate_hz;
    // Past the last frame, partials go on steadily.
    const double beyond_s =
        a == b ? static_cast<double>(centre - frame * model_.hop) / model_.sample_rate_hz : 0;
    const int64_t slots = model_.slot_count;
    for (int64_t slot = 0; slot < slots; ++slot) {
      const Knot knot = between(read(a, slot), read(b, slot), fraction, model_.hop_s());
      const double hz = (double{previous_[slot].frequency_hz} + knot.frequency_hz) / 2;
      const bool goes_on = previous_[slot].leads_to(knot) && !(was_silent && is_silent_);
      rotations_[slot] = goes_on ? wrap_cycles(rotations_[slot] + hz * gain_s) : 0;
      previous_[slot] = knot;
      block[kTrack * slots + slot] = knot.track;
      block[kFrequency * slots + slot] = knot.frequency_hz;
      block[kAmplitude * slots + slot] = knot.amplitude;
      if (!model_.has_phase) continue;
      block[kPhase * slots + slot] = static_cast<float>(
          wrap_cycles(knot.phase + rotations_[slot] + beyond_s * knot.frequency_hz) /
          kCyclesPerRadian);
    }
  }

  Knot read(const float* block, int64_t slot) const {
    const int64_t slots = model_.slot_count;
    return {block[kTrack * slots + slot], block[kFrequency * slots + slot],
            block[kAmplitude * slots + slot], model_.has_phase ? block[kPhase * slots + slot] : 0};
  }

  // From what follows one position to what leads up to the next. Where time is rigid, they are the
  // same.
  void move_transients(int64_t centre, int64_t next, float* sound) const {
    const int64_t hop = model_.hop;
    const float* const first = blocks_->at(*mark_) + layout_.offset("transients");
    const int64_t origin = *mark_ / layout_.width() * hop;
    const auto sample = [&](int64_t n) {
      return first[(n - origin) / hop * layout_.width() + (n - origin) % hop];
    };
    for (int64_t n = 0; n < hop; ++n) {
      sound[n] = std::lerp(sample(centre + n), sample(next - hop + n),
                           static_cast<float>(n) / static_cast<float>(hop));
    }
  }

  SinesModel model_;
  BlockLayout layout_;
  RingBuffer* blocks_;
  int64_t* mark_;
  Cursor positions_;
  int64_t centre_ = 0;
  bool is_silent_ = false;
  std::vector<Knot> previous_;
  std::vector<double> rotations_;  // in cycles, on each slot's own phase
};

}  // namespace

Sound render_stretched(Flow& flow, const SinesModel& model, const std::vector<RingBuffer*>& blocks,
                       Timeline timeline) {
  const BlockLayout layout(model);
  if (model.has_transients()) find_onsets(flow, model, blocks, timeline);
  Sound residual;
  if (renders(model, SinesPart::kResidual)) {
    for (RingBuffer* const channel : blocks) {
      residual.push_back(
          &copy(flow, count_of(*channel, layout.width()), layout.tap(*channel, "residual")));
    }
    residual = vocode(flow, residual, {Phasing::kRandom}, timeline);
  }
  RingBuffer& positions = frame_positions(flow, timeline, model.hop);
  Sound sound;
  for (size_t c = 0; c < blocks.size(); ++c) {
    RingBuffer& stretched =
        flow.add(std::make_unique<StretchedBlocks>(model, *blocks[c], positions));
    std::vector<Tap> parts = render_parts(flow, model, stretched, static_cast<int>(c));
    if (!residual.empty()) parts.push_back(rows_of(*residual[c], model.hop));
    sound.push_back(&sum(flow, count_of(stretched, layout.width()), parts));
  }
  return sound;
}

}  // namespace spectrail
