#include "kernels/design/window.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>
#include <numbers>
#include <string_view>

#include "kernels/design/chebyshev.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

using std::numbers::pi;

struct Place {
  double x;  // 0 at the left edge, 1 at the right
  double width_samples;
  double parameter;
};

double cosine_sum(Place at, std::initializer_list<double> terms) {
  double sum = 0;
  int order = 0;
  for (const double term : terms) sum += term * std::cos(pi * order++ * (2 * at.x - 1));
  return sum;
}

double rectangular(Place /*at*/) {
  return 1;
}
double sine(Place at) {
  return std::sin(pi * std::min(at.x, 1 - at.x));
}
double hann(Place at) {
  return sine(at) * sine(at);
}
double povey(Place at) {
  return std::pow(hann(at), 0.85);
}
double hamming(Place at) {
  return cosine_sum(at, {0.54, 0.46});
}
double blackman(Place at) {
  return cosine_sum(at, {0.42, 0.5, 0.08});
}
double blackman_harris(Place at) {
  return cosine_sum(at, {0.35875, 0.48829, 0.14128, 0.01168});
}
double nuttall(Place at) {
  return cosine_sum(at, {0.3635819, 0.4891775, 0.1365995, 0.0106411});
}
double flat_top(Place at) {
  return cosine_sum(at, {0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368});
}
double bartlett(Place at) {
  return 1 - std::abs(2 * at.x - 1);
}
double kaiser(Place at) {
  return std::cyl_bessel_i(0.0, 2 * at.parameter * std::sqrt(at.x * (1 - at.x))) /
         std::cyl_bessel_i(0.0, at.parameter);
}
double gaussian(Place at) {
  const double deviations = (at.x - 0.5) * at.width_samples / at.parameter;
  return std::exp(-0.5 * deviations * deviations);
}
double tukey(Place at) {
  const double from_edge = std::min(at.x, 1 - at.x);
  return 2 * from_edge < at.parameter ? hann({from_edge / at.parameter, 0, 0}) : 1;
}

struct ParameterRange {
  std::string_view meaning;
  double min;
  double max;
  double (*fallback)(int length);
};

struct Shape {
  std::string_view name;
  std::string_view alias;
  double (*value)(Place);
  std::optional<ParameterRange> parameter = std::nullopt;
  // In place of `value`, for a shape that is defined by its transform.
  std::vector<double> (*symmetric_samples)(int length, double parameter) = nullptr;
};

constexpr std::array kShapes{
    Shape{"hann", "hanning", hann},
    Shape{"hamming", "", hamming},
    Shape{"blackman", "", blackman},
    Shape{"blackman-harris", "blackmanharris", blackman_harris},
    Shape{"nuttall", "", nuttall},
    Shape{"flat-top", "flattop", flat_top},
    Shape{"bartlett", "", bartlett},
    Shape{"sine", "sqrt-hann", sine},
    Shape{"povey", "", povey},
    Shape{"rectangular", "boxcar", rectangular},
    Shape{"kaiser", "", kaiser, ParameterRange{"beta", 0, 100, [](int) { return 12.0; }}},
    Shape{"gaussian", "", gaussian,
          ParameterRange{"deviation", 0.1, 1e9, [](int length) { return length / 8.0; }}},
    Shape{"tukey", "", tukey, ParameterRange{"taper", 0, 1, [](int) { return 0.5; }}},
    Shape{"chebyshev", "chebwin", nullptr,
          ParameterRange{"attenuation in dB", 10, 200, [](int) { return 80.0; }}, chebyshev_window},
};

const Shape& find_shape(std::string_view name) {
  for (const Shape& shape : kShapes) {
    if (!name.empty() && (name == shape.name || name == shape.alias)) return shape;
  }
  reject(option::stft::kWindow, "unknown window {}; the windows are {}", quote(name),
         fmt::join(window_names(), ", "));
}

double shape_parameter(const Shape& shape, std::optional<double> given, int length) {
  if (!shape.parameter) {
    require(!given, option::stft::kWindow, "the {} window takes no parameter", shape.name);
    return 0;
  }
  const ParameterRange& range = *shape.parameter;
  if (!given) return range.fallback(length);
  require(*given >= range.min && *given <= range.max, option::stft::kWindow,
          "the {} window's {} must be from {} to {}, not {}", shape.name, range.meaning, range.min,
          range.max, *given);
  return *given;
}

std::vector<double> named_window(const WindowSpec& spec, int length) {
  const Shape& shape = find_shape(spec.name);
  const double parameter = shape_parameter(shape, spec.parameter, length);
  std::vector<double> window(length, 1.0);
  if (length == 1) return window;
  if (shape.value == nullptr) {
    window = shape.symmetric_samples(spec.symmetric ? length : length + 1, parameter);
    window.resize(length);
    return window;
  }
  const double width = spec.symmetric ? length - 1 : length;
  for (int n = 0; n < length; ++n) window[n] = shape.value({n / width, width, parameter});
  return window;
}

void multiply_by_sinc(std::vector<double>& window, int period) {
  for (int64_t n = -(std::ssize(window) / 2); double& sample : window) {
    const double angle = pi * static_cast<double>(n) / period;
    if (n != 0) sample *= n % period == 0 ? 0 : std::sin(angle) / angle;
    ++n;
  }
}

void validate_samples(const std::vector<float>& samples, int length) {
  constexpr float kMaxMagnitude = 1e3F;
  require(std::ssize(samples) == length, option::stft::kWindow,
          "the window has {} samples but win_length is {}", samples.size(), length);
  for (int n = 0; n < length; ++n) {
    require(std::abs(samples[n]) <= kMaxMagnitude, option::stft::kWindow,
            "window sample {} is {}; it must be finite and at most {} in magnitude", n, samples[n],
            kMaxMagnitude);
  }
}

}  // namespace

void validate(const WindowSpec& spec, int length) {
  require(length >= 1, option::stft::kWinLength, "win_length must be at least 1, not {}", length);
  if (spec.samples.empty()) {
    shape_parameter(find_shape(spec.name), spec.parameter, length);
  } else {
    validate_samples(spec.samples, length);
  }
}

std::vector<double> make_window(const WindowSpec& spec, int length, int n_fft) {
  validate(spec, length);
  auto window = spec.samples.empty()
                    ? named_window(spec, length)
                    : std::vector<double>(spec.samples.begin(), spec.samples.end());
  if (spec.portnoff) multiply_by_sinc(window, n_fft);
  require(std::ranges::any_of(window, [](double value) { return std::abs(value) > 1e-12; }),
          option::stft::kWindow, "the window of {} samples is zero everywhere", length);
  return window;
}

std::vector<std::string> window_names() {
  std::vector<std::string> names;
  names.reserve(kShapes.size());
  for (const Shape& shape : kShapes) names.emplace_back(shape.name);
  return names;
}

}  // namespace spectrail
