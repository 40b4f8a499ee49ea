#include "kernels/ops/sines/tracks.h"

#include <algorithm>
#include <cmath>

#include "kernels/ops/pitch/pitch.h"

namespace spectrail {
namespace {

// Beside a noise model, the peaks that noise throws up are better left to it. They last for less
// than a window, and do not stand out from their neighbours.
constexpr double kUsualMinLengthS = option::partial::kMinLengthS.default_value;
constexpr double kUsualMinLengthBesideNoiseS = 0.05;
constexpr float kProminence = 10;
constexpr int64_t kNeighbours = 4;  // on each side
constexpr int kMaxDelayFrames = 4096;
constexpr float kLastTrackNumber = 0x1p24F - 1;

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

// Holds rows back until it knows which gaps close and which tracks last.
class TrackPruner {
 public:
  TrackPruner(const SinesModel& model, int gap_frames, int min_frames, int min_prominent_frames)
      : slots_(model.slot_count),
        hop_s_(model.hop_s()),
        min_frames_(min_frames),
        min_prominent_frames_(min_prominent_frames),
        delay_(min_frames + gap_frames),
        ring_((delay_ + 2) * kPartialFields * slots_),
        spans_(slots_),
        numbers_(slots_) {}

  int64_t delay() const { return delay_; }

  void operator()(int64_t frame, std::span<const float* const> taps, float* output) {
    for (; next_ <= frame + delay_; ++next_) {
      take(taps[0] + (next_ - frame) * slots_, taps[1] + (next_ - frame) * 3 * slots_);
    }
    const float* const held = row(frame);
    for (int64_t slot = 0; slot < slots_; ++slot) {
      if (held[slot] == kBirth) numbers_[slot] = take_number();
      if (held[slot] == kShortBirth) numbers_[slot] = 0;
      const bool kept = held[slot] != 0 && numbers_[slot] != 0;
      output[slot] = kept ? numbers_[slot] : 0;
    }
    for (int64_t i = slots_; i < kPartialFields * slots_; i += slots_) {
      for (int64_t slot = 0; slot < slots_; ++slot) {
        const float value = held[i + slot];  // read in any case, so that the loop vectorises
        output[i + slot] = output[slot] != 0 ? value : 0;
      }
    }
  }

 private:
  // What the ring has in place of a track's number. A birth is short until its track has lasted.
  static constexpr float kContinues = 1;
  static constexpr float kBirth = 2;
  static constexpr float kShortBirth = 3;

  struct Span {
    int64_t first;
    int64_t last;
    bool kept;
  };

  float* row(int64_t frame) { return &ring_[frame % (delay_ + 2) * kPartialFields * slots_]; }

  float take_number() {
    last_number_ = last_number_ == kLastTrackNumber ? 1 : last_number_ + 1;
    return last_number_;
  }

  bool stands_out(const float* amplitudes, int64_t peak) const {
    return std::any_of(amplitudes + std::max<int64_t>(0, peak - kNeighbours),
                       amplitudes + std::min(slots_, peak + kNeighbours + 1), [&](float other) {
                         return other > 0 && kProminence * other < amplitudes[peak];
                       });
  }

  void take(const float* links, const float* peaks) {
    float* const now = row(next_);
    const float* const amplitudes = peaks + kPeakAmplitude * slots_;
    for (int64_t slot = 0; slot < slots_; ++slot) {
      now[slot] = links[slot] == 0 ? 0 : links[slot] < 0 ? kShortBirth : kContinues;
      if (links[slot] == 0) continue;
      const int64_t peak = static_cast<int64_t>(std::abs(links[slot])) - 1;
      now[kFrequency * slots_ + slot] = peaks[kPeakFrequency * slots_ + peak];
      now[kAmplitude * slots_ + slot] = amplitudes[peak];
      now[kPhase * slots_ + slot] = peaks[kPeakPhase * slots_ + peak];
      Span& span = spans_[slot];
      if (links[slot] < 0) span = {next_, next_ - 1, false};
      if (span.last < next_ - 1) bridge(slot, span.last);
      span.last = next_;
      if (span.kept) continue;
      const int64_t length = next_ - span.first + 1;
      span.kept = length >= min_frames_ ||
                  (length >= min_prominent_frames_ && stands_out(amplitudes, peak));
      if (span.kept) row(span.first)[slot] = kBirth;
    }
  }

  // With the cubic phase that an oscillator would have from one side to the other.
  void bridge(int64_t slot, int64_t last) {
    const Knot a = read_knot(row(last), slot, slots_);
    const Knot b = read_knot(row(next_), slot, slots_);
    const double span_s = static_cast<double>(next_ - last) * hop_s_;
    const double miss = wrap_cycles((double{b.phase} - a.phase) * kCyclesPerRadian -
                                    span_s * (double{a.frequency_hz} + b.frequency_hz) / 2);
    for (int64_t frame = last + 1; frame < next_; ++frame) {
      const double t = static_cast<double>(frame - last) / static_cast<double>(next_ - last);
      const double hz = std::lerp(double{a.frequency_hz}, double{b.frequency_hz}, t);
      const double cycles = a.phase * kCyclesPerRadian + span_s * t * (a.frequency_hz + hz) / 2 +
                            miss * t * t * (3 - 2 * t);
      float* const knot = row(frame) + slot;
      knot[kTrack * slots_] = kContinues;
      knot[kFrequency * slots_] =
          static_cast<float>(std::max(0.0, hz + 6 * miss * t * (1 - t) / span_s));
      knot[kAmplitude * slots_] = std::lerp(a.amplitude, b.amplitude, static_cast<float>(t));
      knot[kPhase * slots_] = static_cast<float>(wrap_cycles(cycles) / kCyclesPerRadian);
    }
  }

  int64_t slots_;
  double hop_s_;
  int64_t min_frames_;
  int64_t min_prominent_frames_;
  int64_t delay_;
  std::vector<float> ring_;
  std::vector<Span> spans_;     // of each slot's latest track
  std::vector<float> numbers_;  // of the track that each slot is giving out, or 0
  int64_t next_ = 0;
  float last_number_ = 0;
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
  RingBuffer& frequencies =
      flow.map(count, taps, slots + 1, [=](int64_t, auto rows, float* output) {
        for (int64_t i = 0; i < slots; ++i) {
          output[i] = rows[0][kPeakAmplitude * slots + i] > 0 ? rows[0][i] : kNoPeakHz;
        }
        output[slots] = rows.size() > 1 ? rows[1][0] : 0;
      });
  // By default a track can follow five octaves a second.
  const LinkKey key{
      model.slot_count, gap_frames,
      static_cast<float>(spec.jump_hz.value_or(option::partial::kJumpHz.default_value)),
      static_cast<float>(spec.jump_ratio.value_or(std::min(0.06, 3.5 * model.hop_s()))),
      pitch != nullptr};
  RingBuffer& links = flow.compute(count, rows_of(frequencies, slots + 1), stage_of(key));
  const TrackPruner pruner(model, gap_frames, min_frames, least(kUsualMinLengthS));
  return flow.map(
      count,
      {rows_of(links, slots, 0, pruner.delay()), rows_of(peaks, 3 * slots, 0, pruner.delay())},
      kPartialFields * slots, pruner);
}

}  // namespace spectrail
