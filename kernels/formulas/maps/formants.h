#pragma once

#include <cstdint>

#include "kernels/formulas/prediction.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// From an autocorrelation to the frequency and the bandwidth of each pair of its predictor's poles,
// in rising order. Zeros follow them, and the rest of the row is scratch.
struct FindFormants {
  int formant_count;
  int order;
  double ceiling_hz;  // half the rate that the autocorrelation stands for

  SPECTRAIL_HOST_DEVICE PredictionRule rule() const {
    return {LpcMethod::kAutocorrelation, order, 0, 0, 1};
  }
  SPECTRAIL_HOST_DEVICE int64_t row_floats() const {
    return 2 * int64_t{formant_count} + 1 + kWordsOf<double> * rule().workspace_size();
  }

  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* formants) const {
    constexpr double kFloor = 1e-6;  // over the rounding of a float32 autocorrelation
    for (int i = 0; i < 2 * formant_count; ++i) formants[i] = 0;
    float* const scratch = formants + 2 * int64_t{formant_count};
    auto* const work = reinterpret_cast<double*>(scratch + reinterpret_cast<uintptr_t>(scratch) /
                                                               sizeof(float) % 2);
    for (int lag = 0; lag <= order; ++lag) work[lag] = row[0][lag];
    work[0] *= 1 + kFloor;
    Predictor predictor(
        rule(), [work](int i) -> double& { return work[i]; }, [](int /*n*/) { return 0.0; });
    if (predictor.solve() == 0) return;
    double* const terms = work + rule().coefficient(0);
    for (int degree = order, count = 0; degree >= 2;) {
      const Complex root = find_root(terms, degree);
      const bool is_real = fabs(root.im) < 1e-7;
      divide(terms, degree, is_real ? -root.re : -2 * root.re, is_real ? 0 : root.norm());
      degree -= is_real ? 1 : 2;
      if (!is_real) insert(root, formants, count);
    }
  }

 private:
  struct Complex {
    double re;
    double im;

    SPECTRAIL_HOST_DEVICE double norm() const { return re * re + im * im; }
    SPECTRAIL_HOST_DEVICE Complex operator+(Complex z) const { return {re + z.re, im + z.im}; }
    SPECTRAIL_HOST_DEVICE Complex operator*(double x) const { return {re * x, im * x}; }
    SPECTRAIL_HOST_DEVICE Complex operator*(Complex z) const {
      return {re * z.re - im * z.im, re * z.im + im * z.re};
    }
    // One of the two.
    SPECTRAIL_HOST_DEVICE Complex root() const {
      const double major = sqrt((sqrt(norm()) + fabs(re)) / 2) + 1e-150;
      return re >= 0 ? Complex{major, im / (2 * major)} : Complex{im / (2 * major), major};
    }
  };

  // By Laguerre's method, of terms[0] z^degree + ... + terms[degree].
  SPECTRAIL_HOST_DEVICE static Complex find_root(const double* terms, int degree) {
    constexpr int kMaxSteps = 60;
    const double n = degree;
    Complex z{0.1, 0.9};
    for (int step = 1; step <= kMaxSteps; ++step) {
      Complex value{terms[0], 0};
      Complex slope{0, 0};
      Complex half_curve{0, 0};
      for (int i = 1; i <= degree; ++i) {
        half_curve = half_curve * z + slope;
        slope = slope * z + value;
        value = value * z + Complex{terms[i], 0};
      }
      const Complex root =
          (slope * slope * ((n - 1) * (n - 1)) + value * half_curve * (-2 * n * (n - 1))).root();
      const Complex below = slope + root * (slope.re * root.re + slope.im * root.im < 0 ? -1 : 1);
      const Complex move = value * Complex{below.re, -below.im} * (-n / (below.norm() + 1e-300));
      z = z + move * (step % 8 == 0 ? 0.4 : 1);  // a short step breaks the rare cycle
      if (move.norm() < 1e-12) break;            // what is left is about its cube
    }
    return z;
  }

  // By z^2 + b z + c or, if c is 0, by z + b.
  SPECTRAIL_HOST_DEVICE static void divide(double* terms, int degree, double b, double c) {
    for (int i = 1; i < degree; ++i) terms[i] -= b * terms[i - 1] + (i > 1 ? c * terms[i - 2] : 0);
  }

  SPECTRAIL_HOST_DEVICE void insert(Complex pole, float* formants, int& count) const {
    constexpr float kMarginHz = 50;  // a pair this close to an end shapes the slope
    const auto top_hz = static_cast<float>(ceiling_hz);
    const float hz =
        fast_atan2(static_cast<float>(fabs(pole.im)), static_cast<float>(pole.re)) * top_hz / kPi;
    const float width_hz = fabsf(fast_log(static_cast<float>(pole.norm()))) * top_hz / kPi;
    // A pair that is much wider than the formants' spacing shapes it too, and would miscount them.
    const float widest_hz = 3 * top_hz / static_cast<float>(order);
    if (!(hz > kMarginHz && hz < top_hz - kMarginHz && width_hz < widest_hz)) return;
    int64_t at = 2 * int64_t{count++};
    for (; at > 0 && formants[at - 2] > hz; at -= 2) {
      formants[at] = formants[at - 2];
      formants[at + 1] = formants[at - 1];
    }
    formants[at] = hz;
    formants[at + 1] = width_hz;
  }
};

}  // namespace spectrail::maps
