#pragma once

#include <optional>
#include <string>
#include <vector>

namespace spectrail {

struct WindowSpec {
  std::string name = "hann";
  // Kaiser's beta, the Gaussian's standard deviation in samples, or Tukey's tapered fraction.
  std::optional<double> parameter;
  // A periodic window is the symmetric one of length + 1 without its last sample.
  bool symmetric = false;
  // The caller's own window. When present, it replaces the fields above.
  std::vector<float> samples;

  bool operator==(const WindowSpec&) const = default;
};

// Throws Error for an unknown name, a parameter out of range, or unusable samples.
void validate(const WindowSpec& spec, int length);

// Validates, and also refuses a window that comes out as all zeros.
std::vector<double> make_window(const WindowSpec& spec, int length);

std::vector<std::string> window_names();

}  // namespace spectrail
