#include "client/dataset/inputs/braces.h"

#include <unistd.h>

#include "client/dataset/support/text.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kMaxExpandedCount = 1'000'000;

void require_few(int64_t count) {
  require(count <= kMaxExpandedCount, "its braces stand for over {} paths", kMaxExpandedCount);
}

// None if it is neither a range nor a list.
std::vector<std::string> choices_in(std::string_view inner) {
  if (inner.find(',') != std::string_view::npos) {
    const std::vector<std::string_view> words = split_at(inner, ',');
    return {words.begin(), words.end()};
  }
  const size_t dots = inner.find("..");
  if (dots == std::string_view::npos) return {};
  const std::string first(inner.substr(0, dots));
  const std::string last(inner.substr(dots + 2));
  if (!is_digits(first) || !is_digits(last) || first.size() > 18 || last.size() > 18) return {};
  const auto is_padded = [](const std::string& digits) {
    return digits.size() > 1 && digits[0] == '0';
  };
  const size_t width =
      is_padded(first) || is_padded(last) ? std::max(first.size(), last.size()) : 1;
  const int64_t step = std::stoll(last) < std::stoll(first) ? -1 : 1;
  require_few(std::abs(std::stoll(last) - std::stoll(first)) + 1);
  std::vector<std::string> numbers;
  for (int64_t n = std::stoll(first); n != std::stoll(last) + step; n += step)
    numbers.push_back(fmt::format("{:0{}}", n, width));
  return numbers;
}

}  // namespace

std::vector<std::string> expand_braces(const std::string& pattern) {
  if (pattern.find('{') == std::string::npos || access(pattern.c_str(), F_OK) == 0)
    return {pattern};
  std::vector<std::string> paths{""};
  std::string_view rest = pattern;
  for (size_t end = rest.find('}'); end != std::string_view::npos; end = rest.find('}')) {
    const size_t start = std::min(rest.rfind('{', end), end);
    std::vector<std::string> choices = start < end
                                           ? choices_in(rest.substr(start + 1, end - start - 1))
                                           : std::vector<std::string>();
    if (choices.empty()) choices.emplace_back(rest.substr(start, end + 1 - start));
    require_few(std::ssize(paths) * std::ssize(choices));
    for (const std::string& path : std::exchange(paths, {})) {
      for (const std::string& choice : choices)
        paths.push_back(fmt::format("{}{}{}", path, rest.substr(0, start), choice));
    }
    rest.remove_prefix(end + 1);
  }
  for (std::string& path : paths) path += rest;
  return paths;
}

}  // namespace spectrail::dataset
