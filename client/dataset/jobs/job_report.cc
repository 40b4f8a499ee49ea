#include "client/dataset/jobs/job_report.h"

#include <fmt/format.h>

#include <algorithm>

namespace spectrail::dataset {
namespace {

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
  causes_.add(label, cause);
}

void JobReport::add_retracted(const std::string& label, std::string_view cause,
                              std::optional<double> audio_s) {
  const std::scoped_lock lock(mutex_);
  int64_t& count = audio_s && counts_.done > 0 ? counts_.done : counts_.done_before;
  count = std::max<int64_t>(0, count - 1);
  counts_.audio_s = std::max(0.0, counts_.audio_s - audio_s.value_or(0));
  ++counts_.failed;
  causes_.add(label, cause);
}

void JobReport::set_leftovers(int64_t count, bool are_pruned) {
  const std::scoped_lock lock(mutex_);
  (are_pruned ? counts_.pruned : counts_.left_over) = count;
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
  const std::string text = fmt::format(
      "{} done, {} failed{}{}{}{}{}{}: {:.1f} s of audio in {:.2f} s ({:.0f} times real "
      "time){}{}\n",
      counts_.done, counts_.failed, if_any(counts_.not_audio, "skipped as not named like audio"),
      if_any(counts_.done_before, "skipped as done before"),
      if_any(counts_.repeated, "skipped as listed twice"), if_any(counts_.warned, "with warnings"),
      if_any(counts_.left_over, "left over"), if_any(counts_.pruned, "pruned"), counts_.audio_s,
      seconds, counts_.audio_s / seconds, backends_.empty() ? "" : " on ",
      fmt::join(backends_, ", "));
  return text + causes_.text();
}

}  // namespace spectrail::dataset
