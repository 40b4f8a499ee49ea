// The ear's sensitivity, where a sinusoid at full scale is taken as 96 dB SPL.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

inline constexpr float kFullScaleDbSpl = 96;

// How far the threshold of hearing rises towards low frequencies.
SPECTRAIL_HOST_DEVICE inline float bass_threshold_db(float hz) {
  return 3.64F * fast_exp(-0.8F * fast_log(larger(hz, 10.0F) / 1000));
}

// In dB SPL. The curve is Terhardt's.
SPECTRAIL_HOST_DEVICE inline float hearing_threshold_db(float hz) {
  const float khz = larger(hz, 10.0F) / 1000;
  return bass_threshold_db(hz) - 6.5F * fast_exp(-0.6F * (khz - 3.3F) * (khz - 3.3F)) +
         1e-3F * khz * khz * khz * khz;
}

}  // namespace spectrail
