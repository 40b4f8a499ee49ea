// Linear prediction, in double. A frame x goes down a chain of all-pass sections
// (z^-1 - warp) / (1 - warp z^-1), which without a warp are plain delays. With y_i the output of i
// of them, the predictor makes x + a_1 y_1 + ... + a_p y_p small.
#pragma once

#include "kernels/formulas/elementary.h"

namespace spectrail {

enum class LpcMethod { kAutocorrelation, kCovariance, kBurg };

SPECTRAIL_HOST_DEVICE inline double all_pass(double warp, double input, double& state) {
  const double output = state - warp * input;
  state = input + warp * output;
  return output;
}

struct PredictionRule {
  LpcMethod method;
  int order;
  int length;  // of a frame
  double warp;
  double window_energy;

  // The parts of a frame's workspace. A kernel fills the first two, and solve() the third.
  SPECTRAIL_HOST_DEVICE static int correlation(int i) { return i; }  // the sum of x y_i
  SPECTRAIL_HOST_DEVICE int last_state(int i) const { return order + 1 + i; }
  SPECTRAIL_HOST_DEVICE int coefficient(int i) const { return 2 * order + 1 + i; }
  SPECTRAIL_HOST_DEVICE int first_state(int i) const { return 3 * order + 2 + i; }
  SPECTRAIL_HOST_DEVICE int matrix(int i, int j) const {  // for j up to i
    return 4 * order + 2 + i * (i + 1) / 2 + j;
  }
  SPECTRAIL_HOST_DEVICE int workspace_size() const {
    return matrix(method == LpcMethod::kCovariance ? order + 1 : 0, 0);
  }
};

// work(i) refers to a double of the workspace, and sample(n) gives the frame's.
template <class Workspace, class Samples>
class Predictor {
 public:
  SPECTRAIL_HOST_DEVICE Predictor(const PredictionRule& rule, Workspace work, Samples sample)
      : rule_(rule), work_(work), sample_(sample), ridge_(1e-12 * work(0) + 1e-60) {}

  // Returns the gain: the error's root mean square.
  SPECTRAIL_HOST_DEVICE double solve() {
    for (int i = 0; i <= rule_.order; ++i) a(i) = i == 0 ? 1 : 0;
    for (int i = 0; i < rule_.order; ++i) work_(rule_.first_state(i)) = 0;
    if (work_(0) == 0) return 0;
    if (rule_.method == LpcMethod::kAutocorrelation) return sqrt(levinson() / rule_.window_energy);
    const double error = rule_.method == LpcMethod::kBurg ? burg() : covariance();
    return sqrt(larger(error, 0.0) / (rule_.length - start_));
  }

 private:
  SPECTRAIL_HOST_DEVICE double& a(int i) const { return work_(rule_.coefficient(i)); }

  SPECTRAIL_HOST_DEVICE void reflect(int m, double k) const {
    for (int i = 0; 2 * i <= m; ++i) {
      const double low = a(i);
      const double high = a(m - i);
      a(i) = low + k * high;
      a(m - i) = high + k * low;
    }
  }

  SPECTRAIL_HOST_DEVICE double levinson() const {
    double error = work_(0) + ridge_;
    for (int m = 1; m <= rule_.order; ++m) {
      double sum = 0;
      for (int i = 0; i < m; ++i) sum += a(i) * work_(m - i);
      const double k = -sum / error;
      if (!(fabs(k) < 1)) break;
      reflect(m, k);
      error *= 1 - k * k;
    }
    return error;
  }

  // Takes out of the sums the samples at which m sections have not yet filled.
  SPECTRAIL_HOST_DEVICE void skip_start(int m) {
    const double delay = (1 + fabs(rule_.warp)) / (1 - fabs(rule_.warp));
    for (; start_ < static_cast<int>(m * delay) && start_ < rule_.length / 2; ++start_) {
      const double x = sample_(start_);
      double y = x;
      work_(0) -= x * x;
      for (int i = 0; i < rule_.order; ++i) {
        y = all_pass(rule_.warp, y, work_(rule_.first_state(i)));
        work_(i + 1) -= x * y;
      }
    }
  }

  // Calls visit(i, j, the sum of y_i y_j) for j <= i <= m. A section loses no energy, so one step
  // along a diagonal changes the sum only by what its states held at the ends.
  template <class Visit>
  SPECTRAIL_HOST_DEVICE void for_each_product(int m, Visit visit) const {
    const double scale = 1 / (1 - rule_.warp * rule_.warp);
    for (int lag = 0; lag <= m; ++lag) {
      double sum = work_(lag) + (lag == 0 ? ridge_ : 0);
      for (int i = lag, j = 0;; ++i, ++j) {
        visit(i, j, sum);
        if (i == m) break;
        sum += scale * (work_(rule_.first_state(i)) * work_(rule_.first_state(j)) -
                        work_(rule_.last_state(i)) * work_(rule_.last_state(j)));
      }
    }
  }

  SPECTRAIL_HOST_DEVICE double burg() {
    double error = 0;
    for (int m = 1; m <= rule_.order; ++m) {
      skip_start(m);
      double energy = 0;  // of the forward and the backward error
      double cross = 0;
      for_each_product(m, [&](int i, int j, double sum) {
        const double both = i == j ? sum : 2 * sum;
        energy += both * (a(i) * a(j) + a(m - i) * a(m - j));
        cross += both * (a(i) * a(m - j) + a(m - i) * a(j));
      });
      const double k = -cross / energy;
      if (!(fabs(k) < 1)) break;
      reflect(m, k);
      error = (1 - k * k) * energy / 2;
    }
    return error;
  }

  // Eliminates the last coefficient first, which leaves the error in the matrix's corner.
  SPECTRAIL_HOST_DEVICE double covariance() {
    const auto at = [&](int i, int j) -> double& { return work_(rule_.matrix(i, j)); };
    skip_start(rule_.order);
    for_each_product(rule_.order, [&](int i, int j, double sum) { at(i, j) = sum; });
    for (int k = rule_.order; k > 0; --k) {
      at(k, k) = larger(at(k, k), ridge_);
      for (int i = 0; i < k; ++i) {
        const double factor = at(k, i) / at(k, k);
        for (int j = 0; j <= i; ++j) at(i, j) -= factor * at(k, j);
      }
    }
    for (int k = 1; k <= rule_.order; ++k) {
      for (int j = 0; j < k; ++j) a(k) -= at(k, j) * a(j) / at(k, k);
    }
    return at(0, 0);
  }

  PredictionRule rule_;
  Workspace work_;
  Samples sample_;
  double ridge_;  // 120 dB down: it keeps silence and pure tones solvable
  int start_ = 0;
};

// From the predictor's response at a bin.
SPECTRAIL_HOST_DEVICE inline float envelope_level(double gain, double re, double im) {
  return static_cast<float>(gain / sqrt(re * re + im * im + 1e-24));
}

}  // namespace spectrail
