// The edges of the named layouts.
#pragma once

#include <string_view>
#include <vector>

#include "kernels/design/band_spec.h"

namespace spectrail {

struct NamedLayout {
  enum Kind { kOctave, kQuasiOctave, kFractionalOctave, kBark, kErb, kMel } kind;
  int bands_per_octave = 1;

  // These are laid out in bins, and the others in Hz.
  bool is_dyadic() const { return kind == kOctave || kind == kQuasiOctave; }
  bool is_auditory() const { return kind == kBark || kind == kErb || kind == kMel; }
};

inline constexpr double kUsualLowestBandHz = 25;

// Throws Error, with the list of names.
NamedLayout parse_layout(std::string_view name);

// For a layout that is not dyadic, in a spectrum that ends at `top_hz`.
std::vector<double> named_edges_hz(NamedLayout layout, const BandSpec& spec, double top_hz);

// The first bin above each edge, rising, as far down as the transitions allow. The spectrum has
// `bin_count` bins, a power of two. Without transitions, the widths are powers of two as well.
std::vector<int> dyadic_edge_bins(NamedLayout layout, int bin_count, int transition_bins);

}  // namespace spectrail
