#include "client/cli/console.h"

#include <fmt/core.h>

#include <cctype>
#include <cstdio>
#include <string>

namespace spectrail::cli {

void report(std::string_view level, std::string_view subject, std::string_view text) {
  std::string line;
  for (const char c :
       fmt::format("{}: {}{}{}", level, subject, subject.empty() ? "" : ": ", text)) {
    const auto byte = static_cast<unsigned char>(c);
    line += std::iscntrl(byte) != 0 ? fmt::format("\\x{:02x}", byte) : std::string(1, c);
  }
  std::fputs((line + '\n').c_str(), stderr);
}

}  // namespace spectrail::cli
