#include "kernels/design/window_report.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

using Window = std::vector<double>;

// The magnitude of a window's transform, over its value at 0. Frequencies are cycles per sample.
class Lobes {
 public:
  explicit Lobes(const Window& window) : window_(&window) {
    // Short windows get a finer grid for free.
    const auto size = static_cast<int64_t>(
        std::bit_ceil(std::max(8 * window.size(), std::min<size_t>(256 * window.size(), 1 << 17))));
    const Spectrum bins = sample_transform(window, 0, size);
    step_ = 1.0 / static_cast<double>(size);
    for (int64_t k = 0; k <= size / 2; ++k) grid_.push_back(std::abs(bins[k]));
  }

  // Flat-topped transforms have dips within the main lobe, so the search starts half-way down.
  double first_null() const {
    size_t k = 0;
    while (k + 1 < grid_.size() && (grid_[k] > grid_[0] / 2 || grid_[k + 1] < grid_[k])) ++k;
    if (k + 1 == grid_.size()) return 0.5;
    return refine(k, [](double a, double b) { return a < b; });
  }

  double peak_db_from(double frequency) const {
    if (frequency >= 0.5) return kSilenceDb;
    const auto first = grid_.begin() + static_cast<int64_t>(std::ceil(frequency / step_));
    const size_t k = std::max_element(first, grid_.end()) - grid_.begin();
    const double top = std::max(frequency, refine(k, [](double a, double b) { return a > b; }));
    return to_decibels(std::max(at(top), at(frequency)) / grid_[0]);
  }

 private:
  double at(double frequency) const {
    const std::complex<double> turn = std::polar(1.0, 2 * std::numbers::pi * frequency);
    std::complex<double> sum = 0;
    for (const double sample : *window_) sum = sum * turn + sample;
    return std::abs(sum);
  }

  // The best frequency within a step of grid point k, by ternary search.
  template <class Better>
  double refine(size_t k, Better better) const {
    double low = (static_cast<double>(k) - 1) * step_;
    double high = low + 2 * step_;
    for (int round = 0; round < 40; ++round) {
      const double third = (high - low) / 3;
      if (better(at(low + third), at(high - third))) {
        high -= third;
      } else {
        low += third;
      }
    }
    return (low + high) / 2;
  }

  const Window* window_;
  std::vector<double> grid_;
  double step_;
};

double sum_at(const Window& window, size_t offset, size_t hop) {
  double sum = 0;
  for (size_t n = offset; n < window.size(); n += hop) sum += window[n];
  return sum;
}

int largest_exact_hop(const Window& window, double tolerance) {
  const double area = sum_at(window, 0, 1);
  for (int hop = static_cast<int>(window.size()); hop > 1; --hop) {
    int offset = 0;
    while (offset < hop && std::abs(sum_at(window, offset, hop) * hop / area - 1) <= tolerance)
      ++offset;
    if (offset == hop) return hop;
  }
  return 1;
}

// A quotient just under a whole hop rounds up, as long as nothing above the side lobes aliases.
int largest_alias_safe_hop(const Lobes& lobes, double null, double side_lobe_db) {
  const int nearest = static_cast<int>(std::lround(0.5 / null));
  const bool safe = lobes.peak_db_from(0.5 / nearest) <= side_lobe_db + 0.01;
  return safe ? nearest : std::max(1, nearest - 1);
}

OverlapReport report_on_overlap(const Window& window, int hop, double tolerance) {
  OverlapReport report;
  Window sums(hop);
  for (int n = 0; n < hop; ++n) sums[n] = sum_at(window, n, hop);
  report.mean = sum_at(window, 0, 1) / hop;
  report.min = std::ranges::min(sums);
  report.max = std::ranges::max(sums);
  report.ripple = (report.max - report.min) / report.mean;

  const Spectrum harmonics = sample_transform(window, 0, hop);
  double hum = 0;
  for (int k = 1; k < hop; ++k) hum += std::abs(harmonics[k]) / hop;
  report.poisson_min = report.mean - hum;
  report.poisson_max = report.mean + hum;

  const Lobes lobes(window);
  const double null = lobes.first_null();
  report.first_null_bins = null * static_cast<double>(window.size());
  report.side_lobe_db = lobes.peak_db_from(null);
  report.alias_db = lobes.peak_db_from(0.5 / hop);
  report.exact_hop = largest_exact_hop(window, tolerance);
  report.alias_safe_hop = largest_alias_safe_hop(lobes, null, report.side_lobe_db);
  return report;
}

}  // namespace

WindowReport report_on_window(const WindowSpec& spec, int length, int n_fft, int hop) {
  const double tolerance = spec.samples.empty() ? 1e-11 : 1e-7;  // the caller's are float32
  Window window = make_window(spec, length, n_fft);
  require(sum_at(window, 0, 1) > 1e-9, "the window's samples must have a positive sum");
  WindowReport report;
  report.overlap_add = report_on_overlap(window, hop, tolerance);

  const int centre = length / 2;
  double stray = 0;
  for (int n = centre % n_fft; n < length; n += n_fft) {
    if (n != centre) stray = std::max(stray, std::abs(window[n]));
  }
  report.nyquist_error = window[centre] == 0 ? 1 : stray / std::abs(window[centre]);
  report.is_nyquist = report.nyquist_error <= tolerance;

  for (double& sample : window) sample *= sample;
  report.weighted_overlap_add = report_on_overlap(window, hop, tolerance);
  return report;
}

std::vector<std::string> warn_of_hop(const WindowReport& report, int hop, bool weighted) {
  const OverlapReport& overlap = weighted ? report.weighted_overlap_add : report.overlap_add;
  if (hop <= overlap.alias_safe_hop) return {};
  return {
      fmt::format("a hop of {} is too large to be safe under modification: the channels alias at "
                  "{:.1f} dB; {}overlap-add is safe up to a hop of {}",
                  hop, overlap.alias_db, weighted ? "weighted " : "", overlap.alias_safe_hop)};
}

}  // namespace spectrail
