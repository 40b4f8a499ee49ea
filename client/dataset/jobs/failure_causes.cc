#include "client/dataset/jobs/failure_causes.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "client/dataset/support/text.h"

namespace spectrail::dataset {
namespace {

constexpr size_t kMaxCauses = 1000;
constexpr size_t kShownCauses = 10;

// What messages of one cause have in common: their plain words, up to a quote.
std::string pattern_of(std::string_view message) {
  std::string pattern;
  message = message.substr(0, message.find('"'));
  while (!message.empty()) {
    const std::string_view word = message.substr(0, message.find(' '));
    if (word.find_first_of("./0123456789") == std::string_view::npos) pattern += word;
    message.remove_prefix(std::min(word.size() + 1, message.size()));
  }
  return pattern;
}

}  // namespace

void FailureCauses::add(const std::string& label, std::string_view cause) {
  ++count_;
  const std::string pattern = pattern_of(cause);
  if (causes_by_pattern_.size() >= kMaxCauses && !causes_by_pattern_.contains(pattern)) return;
  Cause& known = causes_by_pattern_[pattern];
  if (known.count++ == 0) known.example = printable(fmt::format("{}: {}", label, cause));
}

std::string FailureCauses::text() const {
  std::string text;
  std::vector<Cause> causes;
  causes.reserve(causes_by_pattern_.size());
  for (const auto& [pattern, cause] : causes_by_pattern_) causes.push_back(cause);
  std::ranges::stable_sort(causes, std::greater(), &Cause::count);
  causes.resize(std::min(causes.size(), kShownCauses));
  int64_t other_count = count_;
  for (const Cause& cause : causes) {
    text += fmt::format("{:>7} failed like {}\n", cause.count, cause.example);
    other_count -= cause.count;
  }
  if (other_count > 0) text += fmt::format("{:>7} failed in other ways\n", other_count);
  return text;
}

}  // namespace spectrail::dataset
