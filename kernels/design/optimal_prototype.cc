#include "kernels/design/optimal_prototype.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace spectrail {
namespace {

// A longer prototype takes the shape of one this long.
constexpr int kMaxDesignedTerms = 128;
constexpr int kExchangeRounds = 4;  // two are nearly always enough
constexpr int kPointsPerTerm = 48;

using Equations = std::vector<std::vector<double>>;  // each with its right side last

std::vector<double> solve(Equations rows) {
  const size_t count = rows.size();
  for (size_t i = 0; i < count; ++i) {
    std::swap(rows[i],
              *std::ranges::max_element(rows.begin() + static_cast<std::ptrdiff_t>(i), rows.end(),
                                        {}, [&](const auto& row) { return std::abs(row[i]); }));
    for (size_t other = 0; other < count; ++other) {
      const double factor = other == i ? 0 : rows[other][i] / rows[i][i];
      for (size_t j = i; j <= count; ++j) rows[other][j] -= factor * rows[i][j];
    }
  }
  std::vector<double> unknowns(count);
  for (size_t i = 0; i < count; ++i) unknowns[i] = rows[i][count] / rows[i][i];
  return unknowns;
}

// Of 2 pi n f, for n from 1.
std::vector<double> sines_at(double frequency, int count) {
  const double twice_cosine = 2 * std::cos(2 * std::numbers::pi * frequency);
  std::vector<double> sines{0, std::sin(2 * std::numbers::pi * frequency)};
  for (int n = 2; n <= count; ++n) sines.push_back(twice_cosine * sines[n - 1] - sines[n - 2]);
  return {sines.begin() + 1, sines.end()};
}

// Where the error is largest, between each change of its sign and the next.
std::vector<double> find_extremes(const std::vector<double>& terms, double edge) {
  const int count = static_cast<int>(terms.size());
  std::vector<double> extremes;
  double largest = 0;
  for (int i = 0; i < kPointsPerTerm * count; ++i) {
    const double frequency = edge + (0.5 - edge) * i / (kPointsPerTerm * count);
    const std::vector<double> sines = sines_at(frequency, count);
    const double error =
        std::inner_product(terms.begin(), terms.end(), sines.begin(), frequency - 0.5);
    const bool has_turned = i == 0 || (error < 0) != (largest < 0);
    if (has_turned) extremes.emplace_back();
    if (!has_turned && std::abs(error) < std::abs(largest)) continue;
    extremes.back() = frequency;
    largest = error;
  }
  return extremes;
}

// By Remez's exchange: the sum of sines that is closest to 1/2 - f, from the edge up to 1/2.
std::vector<double> fit_edge(int count, double edge) {
  const double start = std::cos(2 * std::numbers::pi * edge);
  std::vector<double> extremes(count + 1);
  for (int i = 0; i <= count; ++i) {
    const double node = std::cos(std::numbers::pi * i / (count + 0.5));
    extremes[i] = std::acos((start - 1 + (start + 1) * node) / 2) / (2 * std::numbers::pi);
  }
  std::vector<double> terms;
  // Once the ripples are down to rounding, their signs are lost and there is no more to gain.
  for (int round = 0; round < kExchangeRounds && std::ssize(extremes) == count + 1; ++round) {
    Equations rows;
    for (const double frequency : extremes) {
      std::vector<double>& row = rows.emplace_back(sines_at(frequency, count));
      row.insert(row.end(), {rows.size() % 2 == 0 ? 1.0 : -1.0, 0.5 - frequency});
    }
    terms = solve(std::move(rows));
    terms.pop_back();  // the ripple
    extremes = find_extremes(terms, edge);
  }
  return terms;
}

// By the cubic through four samples of an even function. Its last sample is left out.
double interpolate_half(const std::vector<double>& half, double at) {
  const int first = std::min(static_cast<int>(at) - 1, static_cast<int>(half.size()) - 5);
  double sum = 0;
  for (int i = first; i < first + 4; ++i) {
    double weight = 1;
    for (int j = first; j < first + 4; ++j) weight *= j == i ? 1 : (at - j) / (i - j);
    sum += weight * half[std::abs(i)];
  }
  return sum;
}

// The ends of an equiripple design are impulses, which keep their area.
std::vector<double> lengthen(const std::vector<double>& half, int reach) {
  const double factor = reach / static_cast<double>(half.size() - 1);
  std::vector<double> longer(reach + 1);
  for (int n = 0; n <= reach; ++n) longer[n] = interpolate_half(half, n / factor);
  longer[reach] = longer[reach] / 2 + (half.back() - longer[reach] / 2) * factor;
  return longer;
}

}  // namespace

// A fit to the designs, on the safe side.
double optimal_edge_width(int length, double attenuation_db) {
  return (attenuation_db - 7) / 28.5 / (length - 1);
}

std::vector<float> make_optimal_prototype(int length, int n_fft, int transition_bins) {
  const int reach = length / 2;
  const int count = std::min(reach, kMaxDesignedTerms);
  std::vector<double> half{1};
  for (const double term : fit_edge(count, (transition_bins - 0.5) / n_fft * reach / count))
    half.push_back(std::numbers::pi * static_cast<double>(half.size()) * term);
  if (reach > count) half = lengthen(half, reach);
  std::vector<float> window(length);
  for (int n = 0; n <= reach; ++n) {
    // The bank sums bins, where the design has an integral.
    const double angle = std::numbers::pi * n / n_fft;
    window[reach + n] = window[reach - n] =
        static_cast<float>(half[n] * (n > 0 ? std::sin(angle) / angle : 1));
  }
  return window;
}

}  // namespace spectrail
