#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "kernels/backend/backend.h"
#include "tests/support/clips.h"

namespace spectrail::test {

// The conformance suite: its tests run on every back end that the test program instantiates it
// with. That program also defines SetUp() and TearDown().
class EachBackend : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override;
  void TearDown() override;

  Backend& backend() const { return *backend_; }
  bool on_cpu() const { return backend_->name() == "cpu"; }

  // To the bit on the CPU. A GPU's FFT may round differently from one batch size to the next.
  template <class Values>
  testing::AssertionResult same(const Values& actual, const Values& expected) const {
    return on_cpu() ? same_bits(actual, expected) : same_to_rounding(actual, expected);
  }

 private:
  std::unique_ptr<Backend> backend_;
};

}  // namespace spectrail::test
