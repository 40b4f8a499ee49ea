#include "kernels/ops/stretch/model.h"

#include <algorithm>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/sines/synthesis.h"
#include "kernels/ops/stretch/onsets.h"
#include "kernels/ops/stretch/vocoder.h"

namespace spectrail {
namespace {

RingBuffer& stretch_blocks(Flow& flow, const SinesModel& model, RingBuffer& blocks,
                           const Positions& positions) {
  const BlockLayout layout(model);
  const int64_t width = layout.width();
  const int64_t hop = model.hop;
  const maps::StretchModel stretch{layout.fields(),
                                   width,
                                   layout.frame_floats(),
                                   layout.offset("transients"),
                                   hop,
                                   static_cast<double>(model.sample_rate_hz)};
  // Frames past the end read the last block.
  const Tap near = positions.around(
      blocks,
      [=, &blocks](int64_t centre) {
        return std::min((centre / hop - 2) * width, blocks.size() - width);
      },
      [=](int64_t centre) { return (centre / hop + 2) * width; }, 1);
  return flow.map(count_of(*positions.rows, kWordsOf<Position>, -1),
                  {rows_of(*positions.rows, kWordsOf<Position>, 1, 1), near}, width, stretch,
                  {.length = count_of(blocks, width), .carry_floats = stretch.carry_floats()});
}

}  // namespace

Sound render_stretched(Flow& flow, const SinesModel& model, const Sound& blocks,
                       Timeline timeline) {
  const BlockLayout layout(model);
  if (model.has_transients()) timeline.onsets = find_onsets(flow, model, blocks);
  Sound residual;
  if (renders(model, SinesPart::kResidual)) {
    for (RingBuffer* const channel : blocks) {
      residual.push_back(&concatenate(flow, count_of(*channel, layout.width()),
                                      {layout.tap(*channel, "residual")}));
    }
    residual = vocode(flow, residual, {Phasing::kRandom}, timeline);
  }
  const Positions positions(flow, timeline, model.hop);
  Sound sound;
  for (size_t c = 0; c < blocks.size(); ++c) {
    RingBuffer& stretched = stretch_blocks(flow, model, *blocks[c], positions);
    std::vector<Tap> parts = render_parts(flow, model, stretched, static_cast<int>(c));
    if (!residual.empty()) parts.push_back(rows_of(*residual[c], model.hop));
    sound.push_back(&sum(flow, count_of(stretched, layout.width()), parts));
  }
  return sound;
}

}  // namespace spectrail
