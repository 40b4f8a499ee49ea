#include "kernels/ops/stretch/frame_positions.h"

#include <algorithm>
#include <cmath>

#include "kernels/formulas/maps/all.h"

namespace spectrail {
namespace {

constexpr double kReachS = 0.5;
// An onset's time in the output is rounded.
constexpr double kRoundingSamples = 16;
constexpr int64_t kMaxFrameFloats = int64_t{1} << 22;

}  // namespace

Positions::Positions(Flow& flow, const Timeline& timeline, int own_hop)
    : map(timeline.map), hop(own_hop) {
  const Onsets& onsets = timeline.onsets;
  const double reach = kReachS * timeline.sample_rate_hz;
  const auto recovery = [&](int64_t rigid) {
    return std::min(reach, maps::PlaceFrames::kRecovery * static_cast<double>(rigid) /
                               std::min(1.0, map.least_ratio()));
  };
  const maps::PlaceFrames place{
      hop, onsets.hop, reach,
      recovery(onsets.most_lead) + recovery(onsets.most_hold) + kRoundingSamples};
  std::vector<Tap> taps;
  if (onsets.rows != nullptr) {
    slack += std::llround(place.span);
    const auto input_at = [own = map, step = hop](int64_t frame) {
      return own.input_at(static_cast<double>(frame * step));
    };
    // A row more on each side, since a GPU may round otherwise.
    taps.push_back({onsets.rows, 0,
                    [=](int64_t frame) {
                      return (place.first_onset(input_at(frame)) - 1) * kWordsOf<maps::Onset>;
                    },
                    [=](int64_t frame) {
                      return (place.end_onset(input_at(frame)) + 1) * kWordsOf<maps::Onset>;
                    }});
  }
  const Count count{timeline.length.buffer,
                    [own = map, step = hop, length = timeline.length.of_size](int64_t size) {
                      return own.output_length(length(size)) / step + 2;
                    }};
  rows =
      &flow.map(count, std::move(taps), kWordsOf<Position>, place, {map.table(), timeline.length});
}

int64_t Positions::on_map(int64_t frame) const {
  return std::llround(map.input_at(static_cast<double>(frame * hop)));
}

Sound compute_at(Flow& flow, const Positions& positions, const std::vector<FrameSource>& sources,
                 SharedStage stage) {
  std::vector<Tap> taps{rows_of(*positions.rows, kWordsOf<Position>, 1)};
  int64_t floats = stage->sizes.carry;
  for (const auto& [sound, back, ahead, octaves] : sources) {
    floats += std::ssize(sound) * (back + ahead);
    for (RingBuffer* const channel : sound) {
      taps.push_back({channel, 0,
                      [=, by = octaves, before = back](int64_t frame) {
                        return (positions.earliest(frame) >> by) - before;
                      },
                      [=, by = octaves, after = ahead](int64_t frame) {
                        return (positions.latest(frame) >> by) + after;
                      }});
    }
  }
  require(floats <= kMaxFrameFloats,
          "a frame of all channels would take {} values, and may take {}; use fewer channels, a "
          "lower sample rate or a shorter window",
          floats, kMaxFrameFloats);
  const int64_t width = stage->sizes.row;
  RingBuffer& rows = flow.compute(count_of(*positions.rows, kWordsOf<Position>), std::move(taps),
                                  std::move(stage));
  Sound sound;
  for (int64_t first = 0; first < width; first += positions.hop) {
    // The first row lies before the start.
    sound.push_back(&concatenate(flow, count_of(rows, width, -1),
                                 {columns_of(rows, width, width + first, positions.hop)}));
  }
  return sound;
}

}  // namespace spectrail
