// A partial between its frames: as an oscillator, or as a lobe of a spectrum.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

// A row holds each field of all its slots in turn.
enum PartialField : uint8_t { kTrack, kFrequency, kAmplitude, kPhase, kPartialFields };

// A slot at one frame. It is empty if its amplitude is zero.
struct Knot {
  float track;
  float frequency_hz;
  float amplitude;
  float phase;

  SPECTRAIL_HOST_DEVICE bool leads_to(const Knot& next) const {
    return track == next.track && amplitude > 0 && next.amplitude > 0;
  }
};

template <class Floats>
SPECTRAIL_HOST_DEVICE Knot read_knot(const Floats& rows, int64_t at, int64_t slot_count) {
  return {rows[at + kTrack * slot_count], rows[at + kFrequency * slot_count],
          rows[at + kAmplitude * slot_count], rows[at + kPhase * slot_count]};
}

SPECTRAIL_HOST_DEVICE inline void write_knot(const Knot& knot, float* slot, int64_t slot_count) {
  slot[kTrack * slot_count] = knot.track;
  slot[kFrequency * slot_count] = knot.frequency_hz;
  slot[kAmplitude * slot_count] = knot.amplitude;
  slot[kPhase * slot_count] = knot.phase;
}

// A hop is rendered in pieces this long, each from phases of its own that were found in double.
inline constexpr int kPieceSamples = 128;
inline constexpr double kCyclesPerRadian = 0.15915494309189535;

// A knot's values, in double.
struct Point {
  SPECTRAIL_HOST_DEVICE static Point of(const Knot& knot) {
    return {knot.frequency_hz, knot.amplitude, knot.phase * kCyclesPerRadian};
  }

  double frequency_hz = 0;
  double amplitude = 0;
  double cycles = 0;
};

// From one point to another many frames on, with the cubic phase that an oscillator would have.
class Bridge {
 public:
  SPECTRAIL_HOST_DEVICE Bridge(const Point& a, const Point& b, double span_s)
      : a_(a),
        b_(b),
        span_s_(span_s),
        miss_(wrap_cycles(b.cycles - a.cycles - span_s * (a.frequency_hz + b.frequency_hz) / 2)) {}

  // A share t of the way.
  SPECTRAIL_HOST_DEVICE Knot at(double t) const {
    const double hz = between(a_.frequency_hz, b_.frequency_hz, t);
    const double cycles =
        a_.cycles + span_s_ * t * (a_.frequency_hz + hz) / 2 + miss_ * t * t * (3 - 2 * t);
    return {0, static_cast<float>(larger(0.0, hz + 6 * miss_ / span_s_ * t * (1 - t))),
            static_cast<float>(between(a_.amplitude, b_.amplitude, t)),
            static_cast<float>(wrap_cycles(cycles) * (1 / kCyclesPerRadian))};
  }

 private:
  Point a_;
  Point b_;
  double span_s_;
  double miss_;
};

struct Cubic {
  float c0;
  float c1;
  float c2;
  float c3;

  SPECTRAIL_HOST_DEVICE float operator()(float x) const {
    return c0 + x * (c1 + x * (c2 + x * c3));
  }
};

// Both are of the time in hops from the centre of a piece.
struct Oscillator {
  Cubic cycles;
  Cubic amplitude;
};

// The phase is McAulay and Quatieri's cubic, which meets the phase and the frequency of both
// frames. The amplitude is a Catmull-Rom spline: corners would splash over the weak bands.
class HopPiece {
 public:
  SPECTRAIL_HOST_DEVICE HopPiece(int hop, double hop_s, int first_sample)
      : hop_s_(hop_s), centre_((first_sample + centre_sample(hop)) / static_cast<double>(hop)) {}

  SPECTRAIL_HOST_DEVICE static int centre_sample(int hop) {
    return (hop < kPieceSamples ? hop : kPieceSamples) / 2;
  }

  // Calls take(oscillator) for a track that goes on from frame a to frame b, or else for one that
  // ends and one that begins.
  template <class Take>
  SPECTRAIL_HOST_DEVICE void for_each_oscillator(Knot before, Knot a, Knot b, Knot after,
                                                 Take take) const {
    const float earlier = before.leads_to(a) ? before.amplitude : 0;
    const float later = b.leads_to(after) ? after.amplitude : 0;
    const double start = a.phase * kCyclesPerRadian;
    const double end = b.phase * kCyclesPerRadian;
    const double first_rate = a.frequency_hz * hop_s_;
    const double last_rate = b.frequency_hz * hop_s_;
    if (a.leads_to(b)) {
      const double miss = wrap_cycles(end - start - (first_rate + last_rate) / 2);
      take(Oscillator{
          cycles(start, first_rate, (last_rate - first_rate) / 2 + 3 * miss, -2 * miss),
          level(a.amplitude, (b.amplitude - earlier) / 2, b.amplitude, (later - a.amplitude) / 2)});
      return;
    }
    if (a.amplitude > 0) {
      take(Oscillator{cycles(start, first_rate, 0, 0), level(a.amplitude, -earlier / 2, 0, 0)});
    }
    if (b.amplitude > 0) {
      take(Oscillator{cycles(end - last_rate, last_rate, 0, 0),
                      level(0, 0, b.amplitude, later / 2)});
    }
  }

 private:
  SPECTRAIL_HOST_DEVICE Cubic cycles(double c0, double c1, double c2, double c3) const {
    const double t = centre_;
    return {static_cast<float>(wrap_cycles(c0 + t * (c1 + t * (c2 + t * c3)))),
            static_cast<float>(c1 + t * (2 * c2 + 3 * t * c3)), static_cast<float>(c2 + 3 * t * c3),
            static_cast<float>(c3)};
  }

  SPECTRAIL_HOST_DEVICE Cubic level(float start, float first_slope, float end,
                                    float last_slope) const {
    const float c3 = 2 * (start - end) + first_slope + last_slope;
    const float c2 = end - start - first_slope - c3;
    const auto t = static_cast<float>(centre_);
    return {Cubic{start, first_slope, c2, c3}(t), first_slope + t * (2 * c2 + 3 * t * c3),
            c2 + 3 * t * c3, c3};
  }

  double hop_s_;
  double centre_;
};

// For the inverse FFT, after Rodet and Depalle, "Spectral Envelopes and Inverse FFT Synthesis". The
// table holds the main lobe of the Blackman-Harris window at each fraction of a bin, from 0 to 1.
inline constexpr int kLobeBins = 8;
inline constexpr int kLobeSteps = 256;

struct Lobe {
  SPECTRAIL_HOST_DEVICE static Lobe of(const Knot& knot, double bins_per_hz) {
    const double steps = knot.frequency_hz * bins_per_hz * kLobeSteps;
    const auto whole = static_cast<int>(steps);
    return {from_polar(knot.amplitude / 2, static_cast<float>(knot.phase * kCyclesPerRadian)),
            whole / kLobeSteps - (kLobeBins / 2 - 1), whole % kLobeSteps * kLobeBins,
            static_cast<float>(steps - whole)};
  }

  // At first_bin + j.
  template <class Table>
  SPECTRAIL_HOST_DEVICE float height(const Table& table, int j) const {
    return table[row + j] + fraction * (table[row + kLobeBins + j] - table[row + j]);
  }

  Bin top;
  int first_bin;
  int row;
  float fraction;
};

}  // namespace spectrail
