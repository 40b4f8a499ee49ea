// Flags' values that are lists of numbers. Everything here throws Error.
#pragma once

#include <algorithm>
#include <charconv>
#include <optional>
#include <string_view>
#include <vector>

#include "kernels/support/error.h"

namespace spectrail::cli {

inline double parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double number = 0;
  const char* const end = text.data() + text.size();
  const std::from_chars_result parsed = std::from_chars(text.data(), end, number);
  require(parsed.ec == std::errc() && parsed.ptr == end, "{} is not a number", quote(text));
  return number;
}

inline std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (size_t begin = 0; begin <= text.size();) {
    const size_t end = std::min(text.find(separator, begin), text.size());
    parts.push_back(text.substr(begin, end - begin));
    begin = end + 1;
  }
  return parts;
}

inline std::vector<double> parse_numbers(std::string_view text, char separator = ',') {
  std::vector<double> numbers;
  for (const std::string_view part : split(text, separator)) numbers.push_back(parse_number(part));
  return numbers;
}

// "SECONDS@VALUE", or a value alone. A file's name may hold an @ too.
struct Timed {
  explicit Timed(std::string_view text) : value(text) {
    const size_t at = text.find('@');
    if (at == std::string_view::npos || text.find_first_not_of("0123456789.e+-") < at) return;
    time_s = parse_number(text.substr(0, at));
    value.remove_prefix(at + 1);
  }

  std::optional<double> time_s;
  std::string_view value;
};

}  // namespace spectrail::cli
