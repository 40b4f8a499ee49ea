#include "kernels/ops/stretch/onsets.h"

#include <algorithm>
#include <cmath>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/transients.h"

namespace spectrail {
namespace {

constexpr double kRowS = 0.003;
constexpr double kSpacingS = 0.035;  // of two onsets this close, only the stronger counts
constexpr double kMaxHoldS = 0.1;
// Of a model's onsets.
constexpr double kMaxGateLeadS = 0.03;
constexpr double kMaxGateHoldS = 0.15;
constexpr double kUngatedS = 0.015;

int rows_in(double seconds, int sample_rate_hz, int hop) {
  return static_cast<int>(std::ceil(seconds * sample_rate_hz / hop));
}

RingBuffer& largest(Flow& flow, const Count& count, const std::vector<Tap>& values) {
  return flow.map(count, values, 1, maps::Largest());
}

}  // namespace

Onsets find_onsets(Flows& flows, int hit_margin, int note_margin, int sample_rate_hz) {
  const int hop = std::max(16, static_cast<int>(kRowS * sample_rate_hz));
  const FrameGrid grid = FrameGrid::centred(hop);
  Flow& first = flows[0];
  const Count rows = grid.count(first.input);
  std::vector<Tap> values;
  for (Flow& flow : flows)
    values.push_back(rows_of(measure_transientness(flow, grid, sample_rate_hz), 1));

  const int spacing = rows_in(kSpacingS, sample_rate_hz, hop);
  const int64_t back = maps::kSearchRows * int64_t{hop};
  // At the lowest rates, a hold is shorter than a hit.
  const int64_t rows_after =
      std::max(4 * maps::DescribeOnset::kHitRows, rows_in(kMaxHoldS, sample_rate_hz, hop));
  const int64_t length = back + (maps::kMaxOffsetRows + rows_after) * hop;
  std::vector<Tap> taps{rows_of(largest(first, rows, values), 1, spacing, spacing)};
  for (Flow& flow : flows) taps.push_back(columns_of(flow.input, hop, -back, length));
  return {&first.map(rows, taps, kWordsOf<maps::Onset>,
                     maps::DescribeOnset{hop, hit_margin, note_margin, sample_rate_hz}),
          hop, hit_margin, std::max<int64_t>(hit_margin, length - hop)};
}

Onsets find_onsets(Flow& flow, const SinesModel& model, const Sound& blocks) {
  const int hop = model.hop;
  const BlockLayout layout(model);
  const Count frames = count_of(*blocks[0], layout.width());
  const auto largest_of = [&](std::string_view field) -> RingBuffer& {
    std::vector<Tap> values;
    values.reserve(blocks.size());
    for (RingBuffer* const channel : blocks) values.push_back(layout.tap(*channel, field));
    return largest(flow, frames, values);
  };
  const int spacing = rows_in(kSpacingS, model.sample_rate_hz, hop);
  const maps::DescribeModelOnset describe{hop, rows_in(kMaxGateLeadS, model.sample_rate_hz, hop),
                                          rows_in(kMaxGateHoldS, model.sample_rate_hz, hop),
                                          static_cast<int>(kUngatedS * model.sample_rate_hz)};
  std::vector<Tap> taps{rows_of(largest_of("transientness"), 1, spacing, spacing),
                        rows_of(largest_of("gate"), 1, describe.back, describe.ahead)};
  for (RingBuffer* const channel : blocks) {
    taps.push_back(rows_of(concatenate(flow, frames, {layout.tap(*channel, "transients")}), hop,
                           maps::kSearchRows, maps::kSearchRows - 1));
  }
  const auto most = [&](int64_t gate_rows) { return (gate_rows + maps::kSearchRows) * hop; };
  return {&flow.map(frames, taps, kWordsOf<maps::Onset>, describe), hop, most(describe.back),
          most(describe.ahead)};
}

}  // namespace spectrail
