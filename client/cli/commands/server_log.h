#pragma once

#include <initializer_list>
#include <string_view>
#include <utility>
#include <variant>

namespace spectrail::cli {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

using LogField = std::pair<std::string_view, std::variant<std::string_view, double>>;

// Before any thread starts.
void open_server_log(LogLevel least_level, bool as_json);

// One line of standard error, whatever the texts hold. Thread-safe.
void server_log(LogLevel level, std::string_view message,
                std::initializer_list<LogField> fields = {});

}  // namespace spectrail::cli
