#include "server/engine/limits.h"

#include <algorithm>
#include <cmath>

#include "server/engine/machine.h"

namespace spectrail::engine {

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
                   Fault fault) {
  if (value <= static_cast<double>(limits.*limit)) return;
  throw Error(fault, over_limit(limits, limit, fmt::format(fmt::runtime(what), std::ceil(value))));
}

}  // namespace spectrail::engine
