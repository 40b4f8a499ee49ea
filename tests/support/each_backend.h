#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "kernels/backend/backend.h"

namespace spectrail::test {

// The conformance suite: its tests run on every back end that the test program instantiates it
// with. That program also defines SetUp() and TearDown().
class EachBackend : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override;
  void TearDown() override;

  Backend& backend() const { return *backend_; }

 private:
  std::unique_ptr<Backend> backend_;
};

}  // namespace spectrail::test
