// The maps from spectra to tracks, around the stages that pick peaks and link them.
#pragma once

#include "kernels/formulas/hearing.h"
#include "kernels/formulas/link.h"
#include "kernels/formulas/partial.h"
#include "kernels/formulas/peak.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// A peak masks what lies under a triangle on the Bark scale. The triangles' sides are parallel, so
// one pass each way finds the highest. The table has the frequency of each whole Bark.
struct DropMasked {
  int64_t slots;
  int64_t fields;

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* audible) const {
    constexpr float kMarginDb = 16;
    constexpr float kUpwardDbPerBark = 15;
    constexpr float kDownwardDbPerBark = 27;
    const float* const peaks = row[0];
    // Until the peaks are packed, the output is scratch.
    float* const barks = audible;
    float* const is_heard = audible + slots;
    const auto level_db = [&](int64_t i) { return 20 * log10f(peaks[kPeakAmplitude * slots + i]); };
    int64_t count = 0;
    int above = 1;
    for (float upward = -INFINITY; count < slots && peaks[kPeakAmplitude * slots + count] > 0;
         ++count) {
      const float hz = peaks[count];
      const float* const edges = row[1];
      while (above + 1 < row.views[1].length && edges[above] <= hz) ++above;
      const float bark =
          static_cast<float>(above) - (edges[above] - hz) / (edges[above] - edges[above - 1]);
      const float own_db = level_db(count);
      const float mask_db = upward - kUpwardDbPerBark * bark - kMarginDb;
      barks[count] = bark;
      is_heard[count] =
          own_db >= larger(mask_db, hearing_threshold_db(hz) - kFullScaleDbSpl) ? 1 : 0;
      upward = larger(upward, own_db + kUpwardDbPerBark * bark);
    }
    float downward = -INFINITY;
    for (int64_t i = count - 1; i >= 0; --i) {
      const float own_db = level_db(i);
      if (own_db < downward + kDownwardDbPerBark * barks[i] - kMarginDb) is_heard[i] = 0;
      downward = larger(downward, own_db - kDownwardDbPerBark * barks[i]);
    }
    int64_t kept = 0;
    for (int64_t i = 0; i < count; ++i) {
      if (is_heard[i] == 0) continue;
      for (int64_t field = 0; field < fields; ++field)
        audible[field * slots + kept] = peaks[field * slots + i];
      ++kept;
    }
    for (int64_t field = 0; field < fields; ++field) {
      for (int64_t i = kept; i < slots; ++i) audible[field * slots + i] = 0;
    }
  }
};

// Peaks, and f0 if there is a second tap, as LinkPlan takes them.
struct ListFrequencies {
  int64_t slots;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* hz, Lanes lanes) const {
    lanes.each(slots, [&, peaks = row[0]](int i) {
      const float own = peaks[i];
      hz[i] = peaks[kPeakAmplitude * slots + i] > 0 ? own : kNoPeakHz;
    });
    if (lanes.index() == 0) hz[slots] = row.view_count > 1 ? *row[1] : 0;
  }
};

// What becomes of a slot in a frame.
inline constexpr float kContinues = 1;
inline constexpr float kBirth = 2;
inline constexpr float kShortBirth = 3;  // of a track that is dropped

// The first two taps are links and peaks. They reach gap + 1 frames back, and delay() ahead.
struct TrackRule {
  int64_t slots;
  int gap_frames;
  int min_frames;
  int min_prominent_frames;

  SPECTRAIL_HOST_DEVICE int delay() const { return min_frames + gap_frames; }
  SPECTRAIL_HOST_DEVICE const float* links(const Row& row) const {
    return row[0] + (gap_frames + 1) * slots;
  }
  SPECTRAIL_HOST_DEVICE const float* peaks(const Row& row, int64_t ahead) const {
    return row[1] + (gap_frames + 1 + ahead) * 3 * slots;
  }
  SPECTRAIL_HOST_DEVICE static int64_t peak_of(float link) {
    return static_cast<int64_t>(fabsf(link)) - 1;
  }

  // The frames to a slot's next link in that direction, or 0 if a gap cannot be as long.
  SPECTRAIL_HOST_DEVICE int distance(const float* link, int direction) const {
    for (int frames = 1; frames <= gap_frames; ++frames) {
      if (link[int64_t{direction} * frames * slots] != 0) return frames;
    }
    return 0;
  }
};

// Finds the gaps that close and the tracks that last.
struct MarkTracks : TrackRule {
  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* marks, Lanes lanes) const {
    const float* const now = links(row);
    // A gap closes if the slot's next link is no birth. The nearest link is looked at last.
    lanes.each(slots, [&](int slot) { marks[slot] = 0; });
    for (int64_t ahead = gap_frames; ahead >= 0; --ahead) {
      lanes.each(slots, [&, later = now + ahead * slots](int slot) {
        const float farther = marks[slot];
        marks[slot] = later[slot] > 0 ? kContinues : later[slot] < 0 ? 0 : farther;
      });
    }
    lanes.each(slots, [&](int slot) {
      if (now[slot] < 0) marks[slot] = lasts(row, slot) ? kBirth : kShortBirth;
    });
  }

  SPECTRAIL_HOST_DEVICE bool lasts(const Row& row, int64_t slot) const {
    for (int ahead = 0; ahead <= delay(); ++ahead) {
      const float link = links(row)[ahead * slots + slot];
      if (link < 0 && ahead > 0) break;
      if (link == 0 || ahead + 1 < smaller(min_frames, min_prominent_frames)) continue;
      if (ahead + 1 >= min_frames ||
          stands_out(peaks(row, ahead) + kPeakAmplitude * slots, peak_of(link)))
        return true;
    }
    return false;
  }

  SPECTRAIL_HOST_DEVICE bool stands_out(const float* amplitudes, int64_t peak) const {
    constexpr float kProminence = 10;
    constexpr int64_t kNeighbours = 4;  // on each side
    for (int64_t i = larger<int64_t>(0, peak - kNeighbours);
         i < smaller(slots, peak + kNeighbours + 1); ++i) {
      if (amplitudes[i] > 0 && kProminence * amplitudes[i] < amplitudes[peak]) return true;
    }
    return false;
  }
};

// From marks to each slot's track number, or 0. The carry has the number that each slot is giving
// out, and then each lane's own count of the births.
struct NumberTracks {
  static constexpr int kLastNumber = (1 << 24) - 1;  // that a float holds

  int64_t slots;

  SPECTRAIL_HOST_DEVICE int64_t carry_floats() const { return slots + kMaxRowLanes; }

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void scan(const Row& row, float* carry, float* numbers, Lanes lanes) const {
    const float* const marks = row[0];
    int count = static_cast<int>(carry[slots + lanes.index()]);
    for (int64_t slot = lanes.index(); slot - lanes.index() < slots; slot += Lanes::kCount) {
      const float mark = slot < slots ? marks[slot] : 0;
      const int number = lanes.count_up(mark == kBirth, count);
      if (mark >= kBirth)
        carry[slot] = mark == kBirth ? static_cast<float>((number - 1) % kLastNumber + 1) : 0;
    }
    carry[slots + lanes.index()] = static_cast<float>(count % kLastNumber);
    lanes.each(slots, [&](int slot) {
      const float number = carry[slot];
      numbers[slot] = marks[slot] != 0 ? number : 0;
    });
  }
};

// Rows of partials, from the third tap's numbers.
struct FillTracks : TrackRule {
  double hop_s;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* partials, Lanes lanes) const {
    lanes.each(slots, [&, now = links(row), numbers = row[2]](int slot) {
      const Knot knot = numbers[slot] == 0 ? Knot{}
                        : now[slot] != 0   ? knot_at(row, slot, 0)
                                           : bridge(row, slot);
      write_knot({numbers[slot], knot.frequency_hz, knot.amplitude, knot.phase}, partials + slot,
                 slots);
    });
  }

  SPECTRAIL_HOST_DEVICE Knot knot_at(const Row& row, int64_t slot, int ahead) const {
    const float* const peak = peaks(row, ahead) + peak_of(links(row)[ahead * slots + slot]);
    return {0, peak[kPeakFrequency * slots], peak[kPeakAmplitude * slots],
            peak[kPeakPhase * slots]};
  }

  SPECTRAIL_HOST_DEVICE Knot bridge(const Row& row, int64_t slot) const {
    const int back = distance(links(row) + slot, -1);
    const int ahead = distance(links(row) + slot, 1);
    if (back == 0) return {};
    return Bridge(Point::of(knot_at(row, slot, -back)), Point::of(knot_at(row, slot, ahead)),
                  (back + ahead) * hop_s)
        .at(static_cast<double>(back) / (back + ahead));
  }
};

}  // namespace spectrail::maps
