#pragma once

namespace spectrail {

// By Zwicker's table of critical bands, in straight lines between their edges.
double hz_to_bark(double hz);
double bark_to_hz(double bark);

// The all-pass coefficient that best maps frequency to that scale, by Smith and Abel's formula.
double bark_warp(int sample_rate_hz);

}  // namespace spectrail
