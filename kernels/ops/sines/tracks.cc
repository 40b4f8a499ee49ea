#include "kernels/ops/sines/tracks.h"

#include <algorithm>
#include <cmath>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/pitch/pitch.h"

namespace spectrail {
namespace {

// Beside a noise model, the peaks that noise throws up are better left to it. They last for less
// than a window, and do not stand out from their neighbours.
constexpr double kUsualMinLengthS = option::partial::kMinLengthS.default_value;
constexpr double kUsualMinLengthBesideNoiseS = 0.05;
constexpr int kMaxDelayFrames = 4096;

struct LinkKey {
  int slot_count;
  int gap_frames;
  float jump_hz;
  float jump_ratio;
  bool harmonic;

  bool operator==(const LinkKey&) const = default;

  LinkPlan plan() const {
    return {{slot_count, static_cast<float>(gap_frames + 1), jump_hz, jump_ratio, harmonic}};
  }
};

}  // namespace

RingBuffer& link_tracks(Flow& flow, const PartialSpec& spec, const SinesModel& model,
                        RingBuffer& peaks, RingBuffer* pitch) {
  const auto frames_in = [&](double seconds) {
    return static_cast<int>(std::lround(seconds / model.hop_s()));
  };
  const int gap_frames = frames_in(spec.max_gap_s);
  const auto least = [&](double usual_s) {
    return std::max(1, frames_in(spec.min_length_s.value_or(usual_s)));
  };
  const int min_frames = least(model.has_noise() ? kUsualMinLengthBesideNoiseS : kUsualMinLengthS);
  require(gap_frames + min_frames <= kMaxDelayFrames,
          "the longest gap and the shortest track may span {} hops together, not {}",
          kMaxDelayFrames, gap_frames + min_frames);

  const int64_t slots = model.slot_count;
  const Count count = count_of(peaks, 3 * slots);
  std::vector<Tap> taps{rows_of(peaks, 3 * slots)};
  if (pitch != nullptr) taps.push_back(rows_of(*pitch, kPitchFloats));
  RingBuffer& frequencies = flow.map(count, taps, slots + 1, maps::ListFrequencies{slots});
  // By default a track can follow five octaves a second. Peaks under short windows waver more.
  const double jump_per_s = spec.windows == PartialWindows::kOctaves ? 7 : 3.5;
  const double jump_hz =
      option::partial::kJumpHz.default_value * (spec.windows == PartialWindows::kPitch ? 3 : 1);
  const LinkKey key{
      model.slot_count, gap_frames, static_cast<float>(spec.jump_hz.value_or(jump_hz)),
      static_cast<float>(spec.jump_ratio.value_or(std::min(0.06, jump_per_s * model.hop_s()))),
      pitch != nullptr};
  RingBuffer& links = flow.compute(count, {rows_of(frequencies, slots + 1)}, stage_of(key));

  const maps::TrackRule rule{slots, gap_frames, min_frames, least(kUsualMinLengthS)};
  taps = {rows_of(links, slots, gap_frames + 1, rule.delay()),
          rows_of(peaks, 3 * slots, gap_frames + 1, rule.delay())};
  RingBuffer& marks = flow.map(count, taps, slots, maps::MarkTracks{rule});
  const maps::NumberTracks number{slots};
  taps.push_back(rows_of(flow.map(count, {rows_of(marks, slots)}, slots, number,
                                  {.carry_floats = number.carry_floats()}),
                         slots));
  return flow.map(count, taps, kPartialFields * slots, maps::FillTracks{rule, model.hop_s()});
}

}  // namespace spectrail
