// The values of a compact model. Changing any of this changes the meaning of stored files.
#pragma once

#include <numbers>

#include "kernels/formulas/partial.h"
#include "kernels/formulas/row.h"

namespace spectrail {

// A packet has this many frames, and the transients as MDCTs of this many coefficients.
inline constexpr int kPacketFrames = 256;
inline constexpr int kMdctSize = 256;

// Where a partial or a band of noise is given. Between breakpoints, it follows a Bridge.
struct Breakpoint {
  enum Kind : uint8_t {
    kNone,
    kStart,
    kResumption,  // a start that goes on from the packet before
    kNext,
  };
  static constexpr int kMaxSteps = (1 << 14) - 1;

  // Both are in steps from what the last breakpoint predicts, or from zero at a start.
  int32_t frequency;
  int32_t phase : 15;
  uint32_t level : 15;
  uint32_t kind : 2;
};

// A louder partial has a higher level, and finer steps of all three kinds.
struct Quantizer {
  static constexpr double kLevelPower = 0.25;
  static constexpr int kLeastFrames = 4;  // that the steps of a frequency suit

  double unit;  // the amplitude of level 1
  double hop_s;
  bool is_noise;  // whose levels lie 1.5 dB apart, and which has no frequency or phase

  SPECTRAIL_HOST_DEVICE Breakpoint quantize(const Point& last, int frames, const Knot& knot) const {
    const float log_units = fast_log(larger(static_cast<float>(knot.amplitude / unit), 1.0F));
    const float level =
        is_noise ? 1 + log_units * 5.7707802F : fast_exp(log_units * float{kLevelPower});
    Breakpoint made{0, 0,
                    static_cast<uint32_t>(smaller(level + 0.5F, float{Breakpoint::kMaxSteps})),
                    frames == 0 ? Breakpoint::kStart : Breakpoint::kNext};
    if (is_noise) return made;
    made.frequency = static_cast<int32_t>(
        rint(clamped((knot.frequency_hz - last.frequency_hz) / step_hz(made, frames), -1e9, 1e9)));
    const double miss = knot.phase * kCyclesPerRadian - turn(last, frames, made).cycles;
    made.phase = static_cast<int32_t>(rint(wrap_cycles(miss) * phase_count(made)));
    return made;
  }

  // It lies so many frames after the last. For a start, that is 0 frames after Point().
  SPECTRAIL_HOST_DEVICE Point restore(const Point& last, int frames, Breakpoint breakpoint) const {
    const auto level = static_cast<float>(breakpoint.level);
    if (is_noise) return {0, unit * fast_exp((level - 1) / 5.7707802F), 0};
    Point point = turn(last, frames, breakpoint);
    point.amplitude = unit * fast_exp(fast_log(level) / float{kLevelPower});
    return point;
  }

 private:
  SPECTRAIL_HOST_DEVICE static double phase_count(Breakpoint breakpoint) {
    return 1.0 + breakpoint.level;
  }

  SPECTRAIL_HOST_DEVICE double step_hz(Breakpoint breakpoint, int frames) const {
    return 3 / (phase_count(breakpoint) * hop_s * larger(frames, int{kLeastFrames}));
  }

  SPECTRAIL_HOST_DEVICE Point turn(const Point& last, int frames, Breakpoint breakpoint) const {
    const double hz = last.frequency_hz + breakpoint.frequency * step_hz(breakpoint, frames);
    return {hz, 0,
            wrap_cycles(last.cycles + frames * hop_s * (last.frequency_hz + hz) / 2 +
                        breakpoint.phase / phase_count(breakpoint))};
  }
};

// The coefficients of a band share a step.
inline constexpr int kMdctBands = 16;
SPECTRAIL_HOST_DEVICE inline int mdct_band_edge(int band) {
  return band < 4 ? 2 * band : band < 12 ? (2 + band % 2) << band / 2 : 32 * (band - 8);
}

// A frame holds each band's step number, or 0 if it is empty, and then each coefficient's steps.
inline constexpr int kMdctFrameFloats = kMdctBands + kMdctSize;
inline constexpr int kMaxMdctStepNumber = 160;
SPECTRAIL_HOST_DEVICE inline float mdct_step(float number) {
  return fast_exp((number - 80) * 0.34657359F);
}

// Over two frames. It includes the scale that makes the transform orthonormal.
inline double mdct_window(int n) {
  return std::sqrt(2.0 / kMdctSize) * std::sin(std::numbers::pi * (n + 0.5) / (2 * kMdctSize));
}

// The phase of coefficient k's cosine at the first sample of its window.
SPECTRAIL_HOST_DEVICE inline float mdct_start_cycles(int k) {
  return static_cast<float>((2 * k + 1) * (kMdctSize + 1) % (8 * kMdctSize)) / (8 * kMdctSize);
}

}  // namespace spectrail
