#pragma once

#include <stdexcept>
#include <string_view>

#include "kernels/support/error.h"

namespace spectrail::cli {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitUsage = 2;

// The command line is wrong, whatever the input may be.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Runs a check of the flags, whose Error is then one of usage.
template <class Check>
void check_usage(Check check) {
  try {
    check();
  } catch (const Error& error) {
    throw UsageError(error.what());
  }
}

// Prints "LEVEL: SUBJECT: TEXT" as one line of standard error. Control characters are escaped, so a
// file's name can neither forge a line nor drive the terminal.
void report(std::string_view level, std::string_view subject, std::string_view text);

}  // namespace spectrail::cli
