// Naive double-precision filters and banks: sums over taps and bins, with no FFT.
#pragma once

#include <functional>

#include "kernels/design/band_design.h"
#include "tests/support/reference.h"

namespace spectrail::reference {

using Signal = std::vector<std::complex<double>>;

// From real samples, or from pairs of a real and an imaginary part.
Signal to_signal(std::span<const float> floats, bool complex = false);

// Values are zero beyond both ends.
std::complex<double> convolve_at(const Signal& signal, const Signal& taps, int64_t delay,
                                 int64_t time);

// The window method: the impulse response of the ideal bins, under a centred window.
Signal windowed_taps(const std::vector<double>& ideal, const std::vector<double>& window);

// One on the range, modulo n_fft, and zero elsewhere.
std::vector<double> rectangle(BinRange pass, int n_fft);

// A keyframe's share of a sample, among keyframes at these times.
double keyframe_weight(const std::vector<double>& times_s, size_t key, int sample_rate_hz,
                       int64_t sample);

// Each band's channel signal. Only the bins and the window come from the design.
std::vector<Signal> band_signals(const Signal& signal, const BandSpec& spec,
                                 const BandDesign& design);

// Smith's filter-bank sum at a hop of 1: every channel is demodulated, low-passed by the window,
// multiplied by gain(sample, bin) and remodulated.
using BinGain = std::function<std::complex<double>(int64_t sample, int bin)>;
std::vector<double> filter_bank_sum(std::span<const float> signal,
                                    const std::vector<double>& window, int n_fft,
                                    const BinGain& gain);

}  // namespace spectrail::reference
