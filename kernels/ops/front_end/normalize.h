#pragma once

#include <functional>

#include "kernels/formulas/maps/moments.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

// Each column by its mean and deviation over the buffer's first `counted.so_far()` values, which
// must not exceed its size. The last row need not be whole, and is then filled up.
RingBuffer& normalize(Flow& flow, RingBuffer& rows, int64_t width, const Count& counted,
                      const maps::FindMoments& how, const SpoolFactory& make_spool);

// Rows that wait for a result of the whole clip, which is the formula's second tap.
RingBuffer& map_once_known(Flow& flow, RingBuffer& rows, int64_t width, const Tap& result,
                           const Formula& formula, const SpoolFactory& make_spool);

// Samples are cut into rows of this length for those two.
inline constexpr int64_t kSampleRowLength = 256;

}  // namespace spectrail
