#include "client/dataset/jobs/job_report.h"

#include <fmt/format.h>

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

std::string as_clock(double seconds) {
  const auto whole = static_cast<int64_t>(seconds);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::string if_any(int64_t count, std::string_view what) {
  return count > 0 ? fmt::format(", {} {}", count, what) : "";
}

}  // namespace

void JobReport::add_done(const std::string& label, const Outcome& outcome) {
  const auto& [header, summary] = outcome;
  const std::scoped_lock lock(mutex_);
  if (!first_work_) first_work_ = Clock::now();
  ++counts_.done;
  backends_.insert(summary.backends().begin(), summary.backends().end());
  counts_.audio_s += static_cast<double>(summary.sample_count()) / header.sample_rate_hz();
  counts_.warned += summary.warnings_size() > header.warnings_size() ? 1 : 0;
  for (const std::string& warning : summary.warnings()) {
    // Those in the header concern the parameters, and would repeat for every file.
    const bool general = std::ranges::count(header.warnings(), warning) > 0;
    if (!general || general_warnings_.insert(warning).second) log_("warning", label, warning);
  }
}

void JobReport::add_failed(const std::string& label, std::string_view cause) {
  const std::scoped_lock lock(mutex_);
  ++counts_.failed;
  log_("error", label, cause);
  const std::string pattern = pattern_of(cause);
  if (causes_by_pattern_.size() >= kMaxCauses && !causes_by_pattern_.contains(pattern)) return;
  Cause& known = causes_by_pattern_[pattern];
  if (known.count++ == 0) known.example = printable(fmt::format("{}: {}", label, cause));
}

void JobReport::add_done_before() {
  const std::scoped_lock lock(mutex_);
  ++counts_.done_before;
}

void JobReport::add_repeated() {
  const std::scoped_lock lock(mutex_);
  ++counts_.repeated;
}

void JobReport::add_not_audio() {
  const std::scoped_lock lock(mutex_);
  ++counts_.not_audio;
}

void JobReport::set_total(int64_t input_count) {
  const std::scoped_lock lock(mutex_);
  total_ = input_count;
}

std::string JobReport::progress(int bar_width) const {
  const std::scoped_lock lock(mutex_);
  const int64_t count = counts_.done + counts_.failed + counts_.done_before + counts_.repeated;
  std::string line = fmt::format("{} files", count);
  if (total_) {
    const int64_t total = std::max({*total_, count, int64_t{1}});
    const std::string filled(bar_width * count / total, '#');
    line = fmt::format("{}{}% {}/{} files",
                       bar_width > 0 ? fmt::format("[{:-<{}}] ", filled, bar_width) : "",
                       100 * count / total, count, total);
  }
  line += if_any(counts_.failed, "failed");
  // Skipping what was done before says nothing of the speed.
  if (!first_work_ || counts_.done < 2) return line;
  const double seconds = std::chrono::duration<double>(Clock::now() - *first_work_).count();
  line += fmt::format(", {:.1f} h, {:.0f}x real time", counts_.audio_s / 3600,
                      counts_.audio_s / seconds);
  if (!total_ || count >= *total_) return line;
  return line + fmt::format(", {} left", as_clock(seconds * static_cast<double>(*total_ - count) /
                                                  static_cast<double>(counts_.done - 1)));
}

JobReport::Counts JobReport::counts() const {
  const std::scoped_lock lock(mutex_);
  return counts_;
}

std::string JobReport::conclusion() const {
  const std::scoped_lock lock(mutex_);
  const double seconds = elapsed().count();
  std::string text = fmt::format(
      "{} done, {} failed{}{}{}{}: {:.1f} s of audio in {:.2f} s ({:.0f} times real time){}{}\n",
      counts_.done, counts_.failed, if_any(counts_.not_audio, "skipped as not named like audio"),
      if_any(counts_.done_before, "skipped as done before"),
      if_any(counts_.repeated, "skipped as listed twice"), if_any(counts_.warned, "with warnings"),
      counts_.audio_s, seconds, counts_.audio_s / seconds, backends_.empty() ? "" : " on ",
      fmt::join(backends_, ", "));
  std::vector<Cause> causes;
  causes.reserve(causes_by_pattern_.size());
  for (const auto& [pattern, cause] : causes_by_pattern_) causes.push_back(cause);
  std::ranges::stable_sort(causes, std::greater(), &Cause::count);
  causes.resize(std::min(causes.size(), kShownCauses));
  int64_t other_count = counts_.failed;
  for (const Cause& cause : causes) {
    text += fmt::format("{:>7} failed like {}\n", cause.count, cause.example);
    other_count -= cause.count;
  }
  if (other_count > 0) text += fmt::format("{:>7} failed in other ways\n", other_count);
  return text;
}

}  // namespace spectrail::dataset
