#include "client/cli/commands/server_log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <array>

#include "client/cli/output/console.h"
#include "client/dataset/files/json_text.h"
#include "client/dataset/support/text.h"

namespace spectrail::cli {
namespace {

constexpr std::array kLogLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};

// Never freed, since gRPC's threads may log while the process exits.
spdlog::logger* server_logger = nullptr;
bool logs_as_json = false;

std::string as_json(const LogField::second_type& value) {
  if (const double* const number = std::get_if<double>(&value))
    return fmt::format("{:.6g}", *number);
  return dataset::json_string(std::get<std::string_view>(value));
}

}  // namespace

void open_server_log(LogLevel least_level, bool as_json) {
  server_logger =
      new spdlog::logger("spectrail", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  server_logger->set_level(kLogLevels[static_cast<size_t>(least_level)]);
  logs_as_json = as_json;
  if (as_json)
    server_logger->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                               spdlog::pattern_time_type::utc);
}

void server_log(LogLevel level, std::string_view message, std::initializer_list<LogField> fields) {
  const spdlog::level::level_enum own_level = kLogLevels[static_cast<size_t>(level)];
  if (!server_logger->should_log(own_level)) return;
  std::string line = logs_as_json ? "\"message\":" + as_json(message) : dataset::printable(message);
  for (const auto& [name, value] : fields) {
    line += logs_as_json ? fmt::format(",\"{}\":{}", name, as_json(value))
                         : fmt::format(" {}={}", name, as_json(value));
  }
  server_logger->log(own_level, line);
}

}  // namespace spectrail::cli
