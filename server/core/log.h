#pragma once

#include <functional>
#include <string_view>

namespace spectrail::core {

enum class Severity { kNote, kWarning, kError };

// Called from any thread.
using Log = std::function<void(Severity, std::string_view)>;

inline void log_nothing(Severity /*severity*/, std::string_view /*text*/) {}

}  // namespace spectrail::core
