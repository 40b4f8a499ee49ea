// The caller's overlapping shapes, carried over to FFT bins.
#pragma once

#include <vector>

#include "kernels/design/band_layout.h"

namespace spectrail {

// The smallest area over height, as a fraction of the sample rate.
double narrowest_shape(const BandSpec& spec);

// Interpolates the shapes at all n_fft bins, and scales them to sum to exactly one. For a real
// signal, a shape that touches 0 Hz or half the sample rate continues into its mirror image.
std::vector<std::vector<double>> sample_shapes(const BandSpec& spec, int n_fft);

// The shortest range outside which a sampled shape is negligible.
BinRange support_of(const std::vector<double>& shape);

}  // namespace spectrail
