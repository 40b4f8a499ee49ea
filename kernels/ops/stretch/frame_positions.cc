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

Tap Positions::around(RingBuffer& buffer, Edge begin, Edge end, int64_t later_frames) const {
  const auto moved = [&](Edge edge, int64_t frames, int64_t samples) {
    return [=, edge = std::move(edge), own = map, step = hop](int64_t frame) {
      const auto time = static_cast<double>((frame + frames) * step);
      return edge(std::llround(own.input_at(time)) + samples);
    };
  };
  return {&buffer, 0, moved(std::move(begin), 0, -slack),
          moved(std::move(end), later_frames, slack)};
}

void Positions::add_taps(const FrameSource& source, std::vector<Tap>& taps) const {
  const auto edge = [octaves = source.octaves](int64_t offset) {
    return [=](int64_t centre) { return (centre >> octaves) + offset; };
  };
  for (RingBuffer* const channel : source.sound)
    taps.push_back(around(*channel, edge(-source.back), edge(source.ahead)));
}

Sound compute_at(Flow& flow, const Positions& positions, const std::vector<FrameSource>& sources,
                 SharedStage stage) {
  std::vector<Tap> taps{rows_of(*positions.rows, kWordsOf<Position>, 1)};
  int64_t floats = stage->sizes.carry;
  for (const FrameSource& source : sources) {
    floats += std::ssize(source.sound) * (source.back + source.ahead);
    positions.add_taps(source, taps);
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
