#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernels/support/options.h"

namespace spectrail {

inline constexpr int kMaxWindowLength = option::stft::kWinLength.max;

struct WindowSpec {
  std::string name = "hann";
  // Kaiser's beta, the Gaussian's standard deviation in samples, Tukey's tapered fraction, or
  // Chebyshev's attenuation in dB.
  std::optional<double> parameter;
  // A periodic window is the symmetric one of length + 1 without its last sample.
  bool symmetric = false;
  // The caller's own window. When present, it replaces the fields above.
  std::vector<float> samples;
  // Multiply by sinc((n - length / 2) / n_fft), which lets the window be longer than the FFT.
  bool portnoff = false;

  bool operator==(const WindowSpec&) const = default;
};

// Throws Error for an unknown name, a parameter out of range, or unusable samples.
void validate(const WindowSpec& spec, int length);

// Validates, and also refuses a window that comes out as all zeros. Only a Portnoff window needs
// `n_fft`.
std::vector<double> make_window(const WindowSpec& spec, int length, int n_fft = 1);

std::vector<std::string> window_names();

}  // namespace spectrail
