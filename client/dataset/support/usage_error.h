#pragma once

#include <string>

#include "kernels/support/error.h"

namespace spectrail::dataset {

// The options are wrong, whatever the input may be.
class UsageError : public Error {
 public:
  explicit UsageError(const std::string& message, Option option = {})
      : Error(Fault::kInvalidArgument, message, option) {}
};

// Runs a check of the options, whose Error is then one of usage.
template <class Check>
void check_usage(Check check) {
  try {
    check();
  } catch (const Error& error) {
    throw UsageError(error.what(), error.option());
  }
}

}  // namespace spectrail::dataset
