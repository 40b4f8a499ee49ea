// The kernels of a constant-Q transform, which act on the bins of an FFT that has no window.
#pragma once

#include "kernels/design/dft.h"

namespace spectrail {

// The periods that a filter spans, for bins this close.
double constant_q_periods(int bins_per_octave, double filter_scale);

// The smallest power of two that holds the filter. Frequencies are in cycles a sample.
double constant_q_fft_size(double frequency, double periods);

// Over the bins up to n_fft / 2, of a phasor under a Hann window. Its smallest weights, a hundredth
// of their sum, are zero. A sinusoid of amplitude 1 gives half the root of the filter's length.
Spectrum make_constant_q_kernel(double frequency, double periods, int n_fft);

}  // namespace spectrail
