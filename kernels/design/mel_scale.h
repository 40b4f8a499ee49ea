#pragma once

#include <vector>

#include "kernels/design/mel_bank.h"

namespace spectrail {

// HTK's constant factor cancels in the bank, so it is left out.
double hz_to_mel(double hz, MelScale scale);
double mel_to_hz(double mel, MelScale scale);

// The left foot, then each band's peak, then the right foot.
std::vector<double> corner_frequencies_hz(const MelSpec& spec, int sample_rate_hz);

}  // namespace spectrail
