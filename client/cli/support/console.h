#pragma once

#include <optional>
#include <stdexcept>
#include <string>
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

// With control characters escaped, so that a file's name can neither forge a line nor drive the
// terminal.
std::string printable(std::string_view text);

// Prints "LEVEL: SUBJECT: TEXT" as one printable line of standard error.
void report(std::string_view level, std::string_view subject, std::string_view text);

// Of standard error. Nothing unless that is a terminal that can redraw a line.
std::optional<int> terminal_width();

// On such a terminal, keeps this line below all reports. An empty one removes it.
void show_status(std::string line);

}  // namespace spectrail::cli
