#pragma once

#include <span>
#include <vector>

namespace spectrail {

// Each weights a frame's inverse FFT by a synthesis window f, adds the frames, and divides by the
// sum of f w. All three return an unedited STFT's signal; they differ in what an edit becomes.
enum class InverseMethod {
  kLeastSquares,  // f = w
  kOverlapAdd,    // f = 1
  kSummation,     // f interpolates the channels, which are remodulated and summed
};

struct SynthesisWindow {
  std::vector<double> samples;
  int offset = 0;  // the analysis window's sample under its first one; it may be negative
};

SynthesisWindow make_synthesis_window(InverseMethod method, std::span<const double> analysis,
                                      int n_fft, int hop);

// What an unedited signal gains of itself from a multiple of n_fft away, at the worst sample. It
// is zero unless the analysis window is longer than the FFT.
double time_aliasing(const SynthesisWindow& synthesis, std::span<const double> analysis, int n_fft,
                     int hop);

}  // namespace spectrail
