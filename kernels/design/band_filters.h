// A bank's channel filters, by the window method.
#pragma once

#include <vector>

#include "kernels/design/band_design.h"
#include "kernels/formulas/band_filter.h"

namespace spectrail {

// The table that the design's BandFilters refer to, for an FFT of `size_factor` times its own.
std::vector<float> make_skirts(const BandDesign& design, int size_factor);

// Their gains include the 1 / n_fft of the inverse FFT.
std::vector<BandFilter> make_filters(const BandDesign& design, const Partition& partition,
                                     int size_factor, bool zero_stop_bands);

// The taps of the real filter that equals the sum of a real signal's bands, centred.
std::vector<double> sum_of_filters(const BandDesign& design, const Partition& partition,
                                   const std::vector<double>& window);

// The filters that bring decimated or critical channels back to the full rate.
struct Interpolators {
  std::vector<float> skirts;
  std::vector<BandFilter> filters;
};

// Their FFTs are this many times the analysis's. Where a band fills its inverse FFT, they must cut
// sharply, and so be long.
int interpolator_size_factor(const BandLayout& layout);

Interpolators make_interpolators(const BandLayout& layout);

// Each band's highest response outside its transitions, over all keyframes, at 8 points a bin.
std::vector<double> measure_stop_bands_db(const BandDesign& design);

}  // namespace spectrail
