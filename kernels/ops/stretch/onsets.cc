#include "kernels/ops/stretch/onsets.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/ops/sines/blocks.h"
#include "kernels/ops/transients.h"

namespace spectrail {
namespace {

constexpr double kRowS = 0.003;
constexpr double kSpacingS = 0.035;  // of two onsets this close, only the stronger counts
constexpr int kSearchRows = kMaxOffsetRows + 1;
// Rigidity grows between these values of transientness.
constexpr float kLeastTransientness = 0.4F;
constexpr float kFullTransientness = 0.6F;
// So it does between these shares: the energy of an onset's first rows, over that of the next.
constexpr int kAttackRows = 3;
constexpr int kSwellRows = 10;
constexpr float kSwellShare = 0.15F;
constexpr float kAttackShare = 0.4F;
// A hit lasts while its amplitude falls faster than this time constant, until it is this weak.
constexpr double kSlowestDecayS = 0.04;
constexpr double kLeastEnergy = 3e-4;
constexpr double kMaxHoldS = 0.1;
// Of a model's onsets.
constexpr float kLeastOfModel = 0.2F;
constexpr double kMaxGateLeadS = 0.03;
constexpr double kMaxGateHoldS = 0.15;
constexpr double kUngatedS = 0.015;

int64_t rows_in(double seconds, const Timeline& timeline) {
  return std::llround(std::ceil(seconds * timeline.sample_rate_hz / timeline.onset_hop));
}

RingBuffer& largest(Flow& flow, const Count& count, const std::vector<Tap>& values) {
  return flow.map(count, values, 1, [](int64_t, auto taps, float* most) {
    for (const float* const value : taps) *most = std::max(*most, *value);
  });
}

// Of equals, the first.
bool stands_out(const float* middle, int64_t reach, float least) {
  return *middle > least && std::max_element(middle - reach, middle + reach + 1) == middle;
}

// The running sum of the energy of the channels' differences, which stress an attack over the
// notes that sound on.
std::vector<double> sum_energy(std::span<const float* const> channels, int64_t length) {
  std::vector<double> sums(length);
  for (const float* const samples : channels) {
    for (int64_t n = 1; n < length; ++n) sums[n] += std::pow(samples[n] - samples[n - 1], 2);
  }
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  return sums;
}

// The likeliest start of a louder noise, in sums that begin kSearchRows before a row.
int64_t find_step(std::span<const double> sums, int64_t hop) {
  const int64_t last = 2 * (kSearchRows * hop) - 1;
  const double floor = 1e-4 * sums[last] / static_cast<double>(last) + kTiny;
  int64_t best = last / 2;
  double least = INFINITY;
  for (int64_t n = hop + 1; n < last - hop; ++n) {
    const auto before = static_cast<double>(n);
    const auto after = static_cast<double>(last - n);
    const double quiet = sums[n] / before + floor;
    const double loud = (sums[last] - sums[n]) / after + floor;
    const double cost = before * std::log(quiet) + after * std::log(loud);
    if (loud > quiet && cost < least) {
      least = cost;
      best = n + 1;
    }
  }
  return best;
}

// 1 for a sound that is at full strength at once, and 0 for one that swells.
float measure_sharpness(std::span<const double> sums, int64_t onset, int64_t block) {
  const auto mean = [&](int64_t first, int64_t end) {
    return (sums[onset + end * block - 1] - sums[onset + first * block - 1]) /
           static_cast<double>(end - first);
  };
  const double share = mean(0, kAttackRows) / (mean(kAttackRows, kSwellRows) + kTiny);
  return std::clamp(static_cast<float>(share - kSwellShare) / (kAttackShare - kSwellShare), 0.0F,
                    1.0F);
}

int64_t measure_hold(std::span<const double> sums, int64_t onset, int64_t block,
                     int sample_rate_hz) {
  const double background =
      sums[onset - 1] / static_cast<double>(onset - 1) * static_cast<double>(block);
  double peak = 0;
  int64_t hold = 0;
  for (; onset + hold + block <= std::ssize(sums); hold += block) {
    const double energy = sums[onset + hold + block - 1] - sums[onset + hold - 1];
    if (hold < kAttackRows * block) {
      peak = std::max(peak, energy);
      continue;
    }
    const double fall =
        std::exp(-2 * static_cast<double>(hold) / (kSlowestDecayS * sample_rate_hz));
    if (energy < 2 * background + kLeastEnergy * peak || energy > 3 * fall * peak) break;
  }
  return hold;
}

}  // namespace

void find_onsets(Flows& flows, int margin, Timeline& timeline) {
  const int rate_hz = timeline.sample_rate_hz;
  const int hop = timeline.onset_hop = std::max(16, static_cast<int>(kRowS * rate_hz));
  const FrameGrid grid = FrameGrid::centred(hop);
  Flow& last = flows.back();
  const Count rows = grid.count(last.input);
  std::vector<Tap> values;
  for (Flow& flow : flows) values.push_back(rows_of(measure_transientness(flow, grid, rate_hz), 1));

  const int64_t spacing = rows_in(kSpacingS, timeline);
  const int64_t back = kSearchRows * int64_t{hop};
  // At the lowest rates, a hold is shorter than a swell.
  const int64_t rows_after = std::max<int64_t>(kSwellRows, rows_in(kMaxHoldS, timeline));
  const int64_t length = back + (kMaxOffsetRows + rows_after) * hop;
  std::vector<Tap> taps{rows_of(largest(last, rows, values), 1, spacing, spacing)};
  for (Flow& flow : flows) {
    taps.push_back({&flow.input, length, [=](int64_t row) { return row * hop - back; }});
  }
  const auto describe = [=, &input = last.input](int64_t row, auto near, float* onset) {
    // A clip that is cut off ends with a click that is no onset.
    if (!stands_out(near[0] + spacing, spacing, kLeastTransientness) ||
        row * hop + back > input.size())
      return;
    const std::vector<double> sums = sum_energy(near.subspan(1), length);
    const int64_t start = find_step(sums, hop);
    onset[kRigidity] = measure_sharpness(sums, start, hop) *
                       std::min(1.0F, (near[0][spacing] - kLeastTransientness) /
                                          (kFullTransientness - kLeastTransientness));
    onset[kOffset] = static_cast<float>(start - back);
    onset[kLead] = static_cast<float>(margin);
    onset[kHold] =
        static_cast<float>(std::max<int64_t>(margin, measure_hold(sums, start, hop, rate_hz)));
  };
  timeline.onsets = &last.map(rows, taps, kOnsetFields, describe);
}

void find_onsets(Flow& flow, const SinesModel& model, const std::vector<RingBuffer*>& blocks,
                 Timeline& timeline) {
  const int hop = timeline.onset_hop = model.hop;
  const BlockLayout layout(model);
  const Count frames = count_of(*blocks.back(), layout.width());
  const auto largest_of = [&](std::string_view field) -> RingBuffer& {
    std::vector<Tap> values;
    values.reserve(blocks.size());
    for (RingBuffer* const channel : blocks) values.push_back(layout.tap(*channel, field));
    return largest(flow, frames, values);
  };
  const int64_t spacing = rows_in(kSpacingS, timeline);
  const int64_t back = rows_in(kMaxGateLeadS, timeline);
  const int64_t ahead = rows_in(kMaxGateHoldS, timeline);
  const auto ungated = static_cast<float>(kUngatedS * model.sample_rate_hz);
  std::vector<Tap> taps{rows_of(largest_of("transientness"), 1, spacing, spacing),
                        rows_of(largest_of("gate"), 1, back, ahead)};
  for (RingBuffer* const channel : blocks) {
    taps.push_back(rows_of(copy(flow, frames, layout.tap(*channel, "transients")), hop, kSearchRows,
                           kSearchRows - 1));
  }
  const auto describe = [=](int64_t, auto near, float* onset) {
    if (!stands_out(near[0] + spacing, spacing, kLeastOfModel)) return;
    const float* const gate = near[1] + back;
    const auto open_samples = [&](int64_t direction, int64_t most) {
      int64_t count = 0;
      while (count < most && gate[direction * count] > 0) ++count;
      return static_cast<float>(count * hop);
    };
    if (*gate > 0) {
      const int64_t reach = kSearchRows * int64_t{hop};
      onset[kOffset] =
          static_cast<float>(find_step(sum_energy(near.subspan(2), 2 * reach), hop) - reach);
    }
    onset[kRigidity] = std::min(1.0F, std::max(*gate, near[0][spacing]));
    onset[kLead] = std::max(ungated, open_samples(-1, back) + onset[kOffset]);
    onset[kHold] = std::max(ungated, open_samples(1, ahead) - onset[kOffset]);
  };
  timeline.onsets = &flow.map(frames, taps, kOnsetFields, describe);
}

}  // namespace spectrail
