#pragma once

#include <fmt/core.h>

#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "kernels/support/options.h"

namespace spectrail {

enum class Fault {
  kInvalidArgument,    // the caller's parameters or data
  kResourceExhausted,  // memory or a stated limit
  kInternal,
  kBusy,         // a limit that other calls have used up, so that it may succeed later
  kNeedsStream,  // a result that is too large for one message
  kDiskFull,     // no fault of the input's, so a client hears that the server is busy
};

// The fault as every client sees it. These words never change.
constexpr std::string_view code_of(Fault fault) {
  constexpr std::string_view kCodes[]{
      "invalid-argument", "resource-exhausted", "internal", "busy", "needs-stream", "busy"};
  return kCodes[static_cast<int>(fault)];
}

// A failure of one call. The message names the cause and is meant for the caller.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message, Option option = {})
      : std::runtime_error(message), fault_(fault), option_(option) {}
  Fault fault() const { return fault_; }
  // Its name is empty unless one option is at fault.
  Option option() const { return option_; }

 private:
  Fault fault_;
  Option option_;
};

template <class... Args>
[[noreturn]] void reject(const Option& option, fmt::format_string<Args...> message,
                         Args&&... args) {
  throw Error(Fault::kInvalidArgument, fmt::format(message, std::forward<Args>(args)...), option);
}

template <class... Args>
[[noreturn]] void reject(fmt::format_string<Args...> message, Args&&... args) {
  reject(Option(), message, std::forward<Args>(args)...);
}

// State the condition positively, so that a NaN fails it.
template <class... Args>
void require(bool condition, const Option& option, fmt::format_string<Args...> message,
             Args&&... args) {
  if (!condition) reject(option, message, std::forward<Args>(args)...);
}

template <class... Args>
void require(bool condition, fmt::format_string<Args...> message, Args&&... args) {
  if (!condition) reject(message, std::forward<Args>(args)...);
}

template <class T>
void require_within(std::string_view what, T value, std::type_identity_t<T> min,
                    std::type_identity_t<T> max, const Option& option = {}) {
  require(value >= min && value <= max, option, "{} must be from {} to {}, not {}", what, min, max,
          value);
}

// Against the range that the option is declared with.
template <class T, class Value>
void require_within(const NumericOption<T>& option, Value value) {
  const auto min = static_cast<Value>(option.min);
  const auto max = static_cast<Value>(option.max);
  const bool shows_unit = !option.unit.empty() && option.unit != option.name;
  require(value >= min && value <= max, option, "{} must be from {} to {}{}{}, not {}", option.name,
          min, max, shows_unit ? " " : "", shows_unit ? option.unit : "", value);
}

template <class T, class Value>
void require_within(const NumericOption<T>& option, const std::optional<Value>& value) {
  if (value) require_within(option, *value);
}

// A caller's text made safe for a message: quoted, escaped and short.
inline std::string quote(std::string_view text) {
  constexpr size_t kMaxBytes = 64;
  return fmt::format("{:?}{}", text.substr(0, kMaxBytes), text.size() > kMaxBytes ? "..." : "");
}

}  // namespace spectrail
