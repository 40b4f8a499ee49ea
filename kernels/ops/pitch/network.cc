#include "kernels/ops/pitch/network.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/spectral/band_levels.h"

namespace spectrail {
namespace {

using maps::DescribeCandidates;
using maps::DescribeFrame;
using maps::kCandidateSlots;
using maps::kLevelBands;
using maps::kNetworkUnits;

// The weights were trained for these values.
constexpr double kLevelWindowS = 0.024;
constexpr double kLevelFloorDb = -150;
constexpr std::array<double, kLevelBands + 1> kLevelEdgesHz{60, 300, 700, 1400, 2500, 4000, 7000};
constexpr std::array<int, DescribeFrame::kTimes> kLevelTimesMs{-120, -60, -30, -20, -10, 0,
                                                               10,   20,  30,  60,  100};
constexpr std::array kPathTimesMs{-100, -50, -20, -10, 10, 20, 50, 100};
constexpr std::array kSteadyTimesMs{-100, -30, 30, 100};
constexpr std::array kRelatedPitches{1 / 3.0, 1 / 2.0, 2 / 3.0, 3 / 2.0, 2.0};

// Of each layer.
constexpr std::array kInputCounts{DescribeFrame::kInputs, kNetworkUnits,
                                  DescribeCandidates::kInputs, kNetworkUnits, kNetworkUnits};

const Table& weights_of(size_t layer) {
  static constexpr float kWeights[]{
#include "kernels/ops/pitch/network_weights.inc"
  };
  static const auto tables = [] {
    std::vector<Table> made;
    std::span<const float> rest(kWeights);
    for (const size_t input_count : kInputCounts) {
      const size_t size = std::min(rest.size(), (input_count + 1) * kNetworkUnits);
      made.push_back(Table::resident(rest.first(size)));
      rest = rest.subspan(size);
    }
    return made;
  }();
  return tables[layer];
}

}  // namespace

RingBuffer& score_candidates(Flow& flow, RingBuffer& candidates, const FrameGrid& grid,
                             int sample_rate_hz) {
  const double hop_s = static_cast<double>(grid.hop()) / sample_rate_hz;
  const auto rows_in = [&](int ms) { return static_cast<int>(std::lround(0.001 * ms / hop_s)); };
  const int back = -rows_in(kLevelTimesMs.front());
  const int ahead = rows_in(kLevelTimesMs.back());

  const int length = std::max(16, fast_fft_size_near(kLevelWindowS * sample_rate_hz));
  const BandLevelsKey key{length, grid.hop(), static_cast<double>(sample_rate_hz) / length,
                          std::vector(kLevelEdgesHz.begin(), kLevelEdgesHz.end()), kLevelFloorDb};
  RingBuffer& levels =
      flow.compute(grid.count(flow.input), {grid.frames(flow.input, length)}, stage_of(key));
  RingBuffer& tracked =
      flow.map(count_of(levels, kLevelBands), {rows_of(levels, kLevelBands)},
               DescribeFrame::kTracked, maps::TrackLevels{static_cast<float>(hop_s)},
               {.carry_floats = kWordsOf<maps::TrackLevels::Carry>});
  const Count frames = count_of(candidates, kPeriodRowFloats);
  constexpr int64_t kOctaveFloats = int64_t{2} * kCandidateSlots;
  const Tap octaves = rows_of(
      flow.map(frames, {rows_of(candidates, kPeriodRowFloats)}, kOctaveFloats, maps::ToOctaves()),
      kOctaveFloats, back, ahead);

  DescribeFrame describe{};
  std::ranges::transform(kLevelTimesMs, describe.rows, [&](int ms) { return back + rows_in(ms); });
  std::vector<DescribeCandidates::Probe> probes;
  const auto probe = [&](int ms, double factor, double width_octaves) {
    probes.push_back({back + rows_in(ms), static_cast<float>(std::log2(factor)),
                      static_cast<float>(1 / width_octaves)});
  };
  for (const int ms : kPathTimesMs) probe(ms, 1, 0.15 + 0.006 * std::abs(ms));
  for (const int ms : kSteadyTimesMs) probe(ms, 1, 0.02);
  for (const double factor : kRelatedPitches) probe(0, factor, 0.15);

  const auto map = [&](std::vector<Tap> taps, int width, const Formula& formula, Table table = {}) {
    return rows_of(flow.map(frames, std::move(taps), width, formula, {std::move(table)}), width);
  };
  const auto dense = [&](size_t layer, std::vector<Tap> taps, int count, int input_step,
                         int vector_step, float least = 0) {
    return map(std::move(taps), count * kNetworkUnits,
               maps::DenseLayer{kInputCounts[layer], count, input_step, vector_step, least},
               weights_of(layer));
  };
  const Tap frame_inputs = map({rows_of(levels, kLevelBands, back, ahead),
                                rows_of(tracked, DescribeFrame::kTracked), octaves},
                               DescribeFrame::kInputs, describe);
  const Tap own_inputs = map({octaves}, DescribeCandidates::kInputs * kCandidateSlots,
                             DescribeCandidates{back}, Table::of(probes));
  const Tap context = dense(1, {dense(0, {frame_inputs}, 1, 1, 0)}, 1, 1, 0, -INFINITY);
  const Tap joined = dense(2, {own_inputs, context}, kPeriodCandidates, kCandidateSlots, 1);
  const Tap hidden = dense(3, {joined}, kPeriodCandidates, 1, kNetworkUnits);
  return flow.map(frames, {hidden}, kPeriodCandidates, maps::WeighUnits(), {weights_of(4)});
}

}  // namespace spectrail
