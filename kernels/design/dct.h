#pragma once

#include <vector>

namespace spectrail {

// The first `term_count` terms of the orthonormal DCT-II of `input_count` values. Input n's weight
// in term k is at [n * term_count + k]. A `lifter` L above 0 weights term k by 1 + L/2 sin(pi k /
// L), as Kaldi and HTK do.
std::vector<float> make_dct(int term_count, int input_count, double lifter);

}  // namespace spectrail
