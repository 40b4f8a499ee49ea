// Seeded signals, and ways to compare them.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "kernels/support/error.h"

namespace spectrail::test {

using Samples = std::vector<float>;

inline Samples noise(int64_t count, uint32_t seed, float amplitude = 0.5F) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<float> uniform(-amplitude, amplitude);
  Samples samples(count);
  for (float& sample : samples) sample = uniform(random);
  return samples;
}

inline Samples tone(int64_t count, double cycles_per_sample, double amplitude = 0.5) {
  Samples samples(count);
  for (double n = 0; float& sample : samples) {
    sample =
        static_cast<float>(amplitude * std::sin(2 * std::numbers::pi * cycles_per_sample * n++));
  }
  return samples;
}

inline Samples merge_channels(const std::vector<Samples>& channels) {
  Samples merged;
  for (size_t n = 0; n < channels[0].size(); ++n) {
    for (const Samples& channel : channels) merged.push_back(channel[n]);
  }
  return merged;
}

template <class T>
std::string to_bytes(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

inline Samples to_floats(const std::string& bytes) {
  Samples values(bytes.size() / sizeof(float));
  bytes.copy(reinterpret_cast<char*>(values.data()), bytes.size());
  return values;
}

class Dice {
 public:
  explicit Dice(uint32_t seed) : random_(seed) {}
  int between(int min, int max) { return std::uniform_int_distribution(min, max)(random_); }
  bool flip() { return between(0, 1) == 1; }

 private:
  std::mt19937 random_;
};

// The error's energy over the expected energy. NaN, which fails any bound, if the sizes differ.
template <class Actual, class Expected>
double error_db(const Actual& actual, const Expected& expected) {
  if (actual.size() != expected.size()) return NAN;
  double error = 0;
  double energy = 1e-300;
  for (size_t i = 0; i < actual.size(); ++i) {
    error += std::pow(double{actual[i]} - expected[i], 2);
    energy += std::pow(expected[i], 2);
  }
  return 10 * std::log10(error / energy);
}

template <class Actual, class Expected>
double max_difference(const Actual& actual, const Expected& expected) {
  if (actual.size() != expected.size()) return NAN;
  double largest = 0;
  for (size_t i = 0; i < actual.size(); ++i) {
    const double difference = std::abs(double{actual[i]} - expected[i]);
    if (std::isnan(difference)) return NAN;
    largest = std::max(largest, difference);
  }
  return largest;
}

inline testing::AssertionResult same_bits(std::span<const float> actual,
                                          std::span<const float> expected) {
  if (actual.size() != expected.size()) {
    return testing::AssertionFailure() << actual.size() << " values, not " << expected.size();
  }
  for (size_t i = 0; i < actual.size(); ++i) {
    if (std::bit_cast<uint32_t>(actual[i]) != std::bit_cast<uint32_t>(expected[i])) {
      return testing::AssertionFailure()
             << "value " << i << " is " << actual[i] << ", not " << expected[i];
    }
  }
  return testing::AssertionSuccess();
}

inline testing::AssertionResult same_to_rounding(std::span<const float> actual,
                                                 std::span<const float> expected) {
  const double error = error_db(actual, expected);
  return testing::AssertionResult(error < -115) << "the error is " << error << " dB";
}

// The message of the invalid-argument Error that `action` throws.
template <class Action>
std::string rejection(Action action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.fault() == Fault::kInvalidArgument) return error.what();
  }
  return "(not rejected)";
}

}  // namespace spectrail::test
