// Integrated loudness by ITU-R BS.1770.
#pragma once

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// One value in LUFS for all the channels, once they are whole.
RingBuffer& measure_loudness(Flows& flows, int sample_rate_hz);

Flows scale_to_loudness(Flows& flows, int sample_rate_hz, double target_lufs,
                        const SpoolFactory& make_spool);

}  // namespace spectrail
