#pragma once

#include <vector>

namespace spectrail {

// The first `term_count` rows of the orthonormal DCT-II of `input_count` values, row by row.
// A `lifter` L above 0 weights row k by 1 + L/2 sin(pi k / L), as Kaldi and HTK do.
std::vector<float> make_dct(int term_count, int input_count, double lifter);

}  // namespace spectrail
