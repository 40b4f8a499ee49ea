#include "client/cli/output/console.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>
#include <set>
#include <utility>

#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

std::mutex status_mutex;  // guards status_line
std::string status_line;
// Groups of options may have a name in common.
std::map<std::string, std::set<std::string>, std::less<>> given_flags_by_option;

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

void note_given_flag(const std::string& option, const std::string& flag) {
  given_flags_by_option[option].insert(flag);
}

std::string explain(const std::exception& error) {
  const auto* const own = dynamic_cast<const Error*>(&error);
  const auto found = given_flags_by_option.find(own != nullptr ? own->option().name : "");
  const std::string_view text = error.what();
  if (found == given_flags_by_option.end() || text.starts_with("--")) return error.what();
  return fmt::format("{}: {}", fmt::join(found->second, " or "), text);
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
