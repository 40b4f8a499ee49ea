// Bands of bins, as a mel bank holds them, whose weights sum to one wherever they reach.
#pragma once

#include <span>
#include <vector>

#include "kernels/design/mel_bank.h"
#include "kernels/formulas/shares.h"

namespace spectrail {

// A bin that an edge cuts is divided, but those at the ends of the spectrum stay whole.
MelBank make_rectangles(std::span<const double> edges_hz, double bin_hz, int bin_count);

// Each falls to zero at its neighbours' peaks.
MelBank make_triangles(std::span<const double> peaks_hz, double bin_hz, int bin_count);

// The sum of its weights.
double area_of(const MelBank& bank, const MelBand& band);

// For a bank in which no bin lies in more than two bands.
std::vector<BinShares> share_bins(const MelBank& bank, int bin_count);

}  // namespace spectrail
