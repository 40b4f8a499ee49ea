// The Dolph-Chebyshev window: the narrowest main lobe for side lobes of one given level.
#pragma once

#include <vector>

namespace spectrail {

// Symmetric, with a largest sample of 1.
std::vector<double> chebyshev_window(int length, double attenuation_db);

// Where the main lobe has fallen to the side lobes' level, in cycles per sample.
double chebyshev_lobe_edge(int length, double attenuation_db);

}  // namespace spectrail
