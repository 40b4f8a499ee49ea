// Where each frame of a stretch's output reads its input.
#pragma once

#include "kernels/formulas/frame_position.h"
#include "kernels/formulas/maps/onsets.h"

namespace spectrail::maps {

// Straight lines from the input's time to the output's, in samples. The first and the last go on
// for ever.
struct TimeLines {
  struct Line {
    double input;
    double output;
    double ratio;
  };

  const float* table;
  int64_t count;

  SPECTRAIL_HOST_DEVICE double output_at(double input) const {
    const Line line = line_with(input, false);
    return line.output + (input - line.input) * line.ratio;
  }
  SPECTRAIL_HOST_DEVICE double input_at(double output) const {
    const Line line = line_with(output, true);
    return line.input + (output - line.output) / line.ratio;
  }
  SPECTRAIL_HOST_DEVICE double ratio_at(double input) const {
    return line_with(input, false).ratio;
  }

  SPECTRAIL_HOST_DEVICE Line line_with(double time, bool is_output) const {
    int64_t low = 0;
    for (int64_t high = count - 1; low < high;) {
      const int64_t middle = (low + high + 1) / 2;
      const bool has_begun =
          load<double>(table + middle * kWordsOf<Line> + (is_output ? 2 : 0)) <= time;
      low = has_begun ? middle : low;
      high = has_begun ? high : middle - 1;
    }
    // Field by field, or else it would pass through a GPU's local memory.
    const float* const words = table + low * kWordsOf<Line>;
    return {load<double>(words), load<double>(words + 2), load<double>(words + 4)};
  }
};

// Around an onset time is rigid, and makes up for that on both sides; the onset itself lands where
// the time map says. The tap, if there is one, has onsets. The table has the map's lines, and the
// input has row.length samples.
struct PlaceFrames {
  // Time is back on the map this many rigid lengths from an onset, and within `reach`.
  static constexpr double kRecovery = 3;
  // Of the time between close onsets, these shares at most are rigid: before the second, and in
  // all.
  static constexpr double kLeadShare = 0.3;
  static constexpr double kRigidShare = 0.8;

  int64_t hop;
  int64_t onset_hop;
  double reach;
  double span;  // onsets further than this from a frame's place on the map cannot move it

  struct Point {
    double input;
    double output;
  };

  // An onset, or with no lead and no hold just a point of the map.
  struct Anchor {
    Point at;
    double ratio = 1;
    double lead = 0;
    double hold = 0;

    SPECTRAIL_HOST_DEVICE Point after(double samples) const {
      return {at.input + samples, at.output + samples * ratio};
    }
    // How long it could be rigid on the way to another point.
    SPECTRAIL_HOST_DEVICE double room_to(Point other) const {
      return smaller(fabs(other.input - at.input), fabs(other.output - at.output) / ratio);
    }
  };

  // The rows of onsets that matter to a frame with this place on the map.
  SPECTRAIL_HOST_DEVICE int64_t first_onset(double input) const {
    return static_cast<int64_t>((input - span) / static_cast<double>(onset_hop)) - kSearchRows;
  }
  SPECTRAIL_HOST_DEVICE int64_t end_onset(double input) const {
    return static_cast<int64_t>((input + span) / static_cast<double>(onset_hop)) + kSearchRows;
  }

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* output) const {
    const int table = row.view_count - 1;
    const TimeLines map{row[table], row.views[table].length / kWordsOf<TimeLines::Line>};
    const auto time = static_cast<double>(row.index * hop);
    const double input = map.input_at(time);
    store(output, Position{llround(input)});
    const auto length = static_cast<double>(row.length);
    Anchor last{{0, 0}};
    Anchor next{{length, map.output_at(length)}};
    if (table == 0 || time >= next.at.output) return;
    const int64_t end = end_onset(input);
    for (int64_t r = larger<int64_t>(0, first_onset(input)); r < end; ++r) {
      const float* const words = row.at(0, r * kWordsOf<Onset>);
      if (words[0] <= 0) continue;
      const auto onset = load<Onset>(words);
      const auto at = static_cast<double>(larger<int64_t>(0, r * onset_hop + onset.offset));
      // Whole samples at both ends keep a rigid stretch an exact copy.
      const Anchor own{{at, round(map.output_at(at))},
                       between<double>(map.ratio_at(at), 1, onset.rigidity),
                       static_cast<double>(onset.lead),
                       static_cast<double>(onset.hold)};
      if (at >= length) continue;
      if (own.at.output <= time && at >= last.at.input) last = own;
      if (own.at.output > time && at < next.at.input) next = own;
    }
    detour(map, last, next, time, output);
  }

  SPECTRAIL_HOST_DEVICE Point recovery(const TimeLines& map, const Anchor& anchor,
                                       double rigid_samples) const {
    const double samples = kRecovery * rigid_samples / smaller(1.0, map.ratio_at(anchor.at.input));
    const double input = anchor.at.input + clamped(samples, -reach, reach);
    return {input, map.output_at(input)};
  }

  // Writes the position, if that time lies on one of the straight lines that leave the map.
  SPECTRAIL_HOST_DEVICE void detour(const TimeLines& map, const Anchor& last, const Anchor& next,
                                    double time, float* output) const {
    const Point rest = recovery(map, last, last.hold);
    const Point resume = recovery(map, next, -next.lead);
    const bool are_apart = rest.input < resume.input;
    const double lead_room = next.room_to(are_apart ? resume : last.at);
    const double lead = smaller(next.lead, (are_apart ? 0.5 : double{kLeadShare}) * lead_room);
    const double hold_share = are_apart ? 0.5 : kRigidShare - lead / larger(1.0, lead_room);
    const Point held =
        last.after(smaller(last.hold, hold_share * last.room_to(are_apart ? rest : next.at)));
    const Point led = next.after(-lead);
    const auto follows = [&](Point from, Point to, bool is_rigid) {
      if (time < from.output || time >= to.output) return false;
      const double share = (time - from.output) / (to.output - from.output);
      store(output, Position{llround(between(from.input, to.input, share)),
                             is_rigid ? Restart::kRisen : Restart::kNone});
      return true;
    };
    static_cast<void>(follows(last.at, held, true) ||
                      follows(held, are_apart ? rest : led, false) ||
                      (are_apart && follows(resume, led, false)) || follows(led, next.at, true));
  }
};

// While a sound rises out of silence, its partials are too blurred to follow. Bins that are not
// locked together then keep their own phases, so that they set out as one. The taps have a Position
// and the channels, and the table has the window.
struct MarkRises {
  int hop;
  // In the log of the power, for each sample.
  float rise_rate;
  float fall_rate;

  // The carry has the last centre, and then the recent power. That is held up through beats, and is
  // negative during a rise.
  static constexpr int64_t kCarryFloats = kWordsOf<int64_t> + 1;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* output, Lanes lanes) const {
    auto position = load<Position>(row[0]);
    const int table = row.view_count - 2;
    const int64_t size = row.views[table].length;
    float power = 0;
    for (int tap = 1; tap < table; ++tap) {
      const float* const samples = row.at(tap, position.centre - size / 2);
      lanes.each(size, [&, window = row[table]](int n) {
        power += samples[n] * window[n] * samples[n] * window[n];
      });
    }
    power = lanes.sum(power);
    if (lanes.index() > 0) return;
    const auto advance =
        static_cast<float>(larger<int64_t>(0, position.centre - load<int64_t>(carry)));
    float& recent = carry[kWordsOf<int64_t>];
    const float growth = rise_rate * larger(advance, static_cast<float>(hop) / 8);
    const bool is_rising = power > fabsf(recent) * fast_exp(recent < 0 ? growth : 3 * growth);
    recent = is_rising ? -power : larger(power, fabsf(recent) * fast_exp(-fall_rate * advance));
    if (is_rising) position.restart = Restart::kAll;
    store(carry, position.centre);
    store(output, position);
  }
};

}  // namespace spectrail::maps
