// The prototype of a bank whose bands have the least stop-band, by Chebyshev approximation.
//
// A band is the difference of two edges, each of which is the prototype's transform, summed. The
// Dolph-Chebyshev window levels the ripples of one bin. This levels those of the edge, and so of
// bands of every width.
#pragma once

#include <vector>

namespace spectrail {

// How far from its middle an edge must reach for bands of that attenuation, in cycles a sample.
double optimal_edge_width(int length, double attenuation_db);

// Of an odd length. Its bands' stop-bands start transition_bins from their pass-bands.
std::vector<float> make_optimal_prototype(int length, int n_fft, int transition_bins);

}  // namespace spectrail
