#include "server/core/limits.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "server/core/machine.h"

namespace spectrail::core {

int64_t usual_memory_limit_mib() {
  static const int64_t mib = std::max<int64_t>(1, available_memory_bytes() >> 21);
  return mib;
}

std::string over_limit(const Limits& limits, Limit limit, std::string_view what) {
  const LimitFlag& known = *std::ranges::find(kLimitFlags, limit, &LimitFlag::limit);
  const std::string_view unit = known.unit;
  return fmt::format("{} is over the server's limit of {}{} ({})", what, limits.*limit,
                     unit == "N"     ? ""
                     : unit == "MIB" ? " MiB"
                                     : " s",
                     known.flag);
}

void require_under(const Limits& limits, Limit limit, double value, std::string_view what,
                   Fault fault, Option option) {
  if (value <= static_cast<double>(limits.*limit)) return;
  throw Error(fault, over_limit(limits, limit, fmt::format(fmt::runtime(what), std::ceil(value))),
              option);
}

Limits limits_from_environment() {
  Limits limits;
  for (const LimitFlag& known : kLimitFlags) {
    std::string name = fmt::format("SPECTRAIL_{}", known.flag + 2);
    std::ranges::transform(name, name.begin(),
                           [](char c) { return c == '-' ? '_' : std::toupper(c); });
    const char* const text = secure_getenv(name.c_str());
    if (text == nullptr || *text == '\0') continue;
    int value = 0;
    const auto [end, failure] = std::from_chars(text, text + std::strlen(text), value);
    require(failure == std::errc() && *end == '\0' && value > 0,
            "{} must be a whole number above 0, not {}", name, quote(text));
    limits.*known.limit = value;
  }
  return limits;
}

}  // namespace spectrail::core
