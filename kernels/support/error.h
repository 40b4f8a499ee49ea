#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace spectrail {

enum class Fault {
  kInvalidArgument,    // the caller's parameters or data
  kResourceExhausted,  // memory, disk or a stated limit
  kInternal,
  kBusy,  // a limit that other calls have used up, so that it may succeed later
};

// A failure of one call. The message names the cause and is meant for the caller.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  Fault fault() const { return fault_; }

 private:
  Fault fault_;
};

template <class... Args>
[[noreturn]] void reject(fmt::format_string<Args...> message, Args&&... args) {
  throw Error(Fault::kInvalidArgument, fmt::format(message, std::forward<Args>(args)...));
}

// State the condition positively, so that a NaN fails it.
template <class... Args>
void require(bool condition, fmt::format_string<Args...> message, Args&&... args) {
  if (!condition) reject(message, std::forward<Args>(args)...);
}

template <class T>
void require_within(std::string_view name, T value, std::type_identity_t<T> min,
                    std::type_identity_t<T> max) {
  require(value >= min && value <= max, "{} must be from {} to {}, not {}", name, min, max, value);
}

// A caller's text made safe for a message: quoted, escaped and short.
inline std::string quote(std::string_view text) {
  constexpr size_t kMaxBytes = 64;
  return fmt::format("{:?}{}", text.substr(0, kMaxBytes), text.size() > kMaxBytes ? "..." : "");
}

}  // namespace spectrail
