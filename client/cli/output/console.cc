#include "client/cli/output/console.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <utility>

#include "client/dataset/support/text.h"

namespace spectrail::cli {
namespace {

std::mutex status_mutex;  // guards status_line
std::string status_line;

std::string_view erase_status() {
  return status_line.empty() ? "" : "\r\033[K";
}

}  // namespace

void report(std::string_view level, std::string_view subject, std::string_view text) {
  const std::string line = dataset::printable(
      fmt::format("{}: {}{}{}", level, subject, subject.empty() ? "" : ": ", text));
  const std::scoped_lock lock(status_mutex);
  std::fputs(fmt::format("{}{}\n{}", erase_status(), line, status_line).c_str(), stderr);
}

std::optional<int> terminal_width() {
  const char* const kind = secure_getenv("TERM");
  winsize size{};
  if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 ||
      (kind != nullptr && std::string_view(kind) == "dumb"))
    return std::nullopt;
  return size.ws_col > 0 ? size.ws_col : 80;
}

void show_status(std::string line) {
  const std::scoped_lock lock(status_mutex);
  std::fputs(fmt::format("{}{}", erase_status(), line).c_str(), stderr);
  status_line = std::move(line);
}

}  // namespace spectrail::cli
