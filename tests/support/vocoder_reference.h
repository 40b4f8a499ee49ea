// The phase vocoder of docs/stretch.md in double precision, with no decimation, FFT or onsets.
#pragma once

#include <span>
#include <vector>

namespace spectrail::reference {

struct Vocoder {
  int sample_rate_hz;
  int window_length;
  int hop;
  bool is_locked = true;
  bool has_long_windows = false;
};

std::vector<double> stretch(std::span<const float> signal, double ratio, const Vocoder& vocoder);

}  // namespace spectrail::reference
