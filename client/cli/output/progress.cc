#include "client/cli/output/progress.h"

#include <algorithm>
#include <cstdio>
#include <utility>

#include "client/cli/output/console.h"

namespace spectrail::cli {
namespace {

using namespace std::chrono_literals;

constexpr auto kTickPeriod = 100ms;
constexpr auto kQuietStart = 300ms;
constexpr auto kPlainLinePeriod = 10s;
constexpr int kTextColumns = 72;  // beside the bar

[[noreturn]] void conclude_and_end(const dataset::JobReport& job_report, int signal) {
  show_status("");
  report("note", "", "interrupted; run the same command again to finish");
  print_conclusion(job_report);
  end_by_signal(signal);
}

}  // namespace

void print_conclusion(const dataset::JobReport& job_report) {
  std::fputs(job_report.conclusion().c_str(), stdout);
  std::fflush(stdout);
}

Progress::Progress(dataset::Listing listing, dataset::JobReport& job_report)
    : listing_(std::move(listing)),
      job_report_(&job_report),
      on_signal_([&job_report](int number) { conclude_and_end(job_report, number); }) {
  ticker_.emplace(kTickPeriod, [this] { tick(); });
}

Progress::~Progress() {
  ticker_.reset();
  show_status("");
}

void Progress::tick() {
  if (job_report_->elapsed() < kQuietStart) return;
  const std::optional<int> width = terminal_width();
  if (!counter_.joinable() && (width || job_report_->elapsed() > kPlainLinePeriod / 2))
    counter_ = std::jthread([this](const std::stop_token& stop) { count_inputs(stop); });
  if (width) {
    show_status(
        job_report_->progress(std::clamp(*width - kTextColumns, 0, 40)).substr(0, *width - 1));
  } else if (job_report_->elapsed() > (plain_line_count_ + 1) * kPlainLinePeriod) {
    ++plain_line_count_;
    report("progress", "", job_report_->progress(0));
  }
}

// Lists the inputs a second time, so that the work neither waits for the count nor holds the list.
void Progress::count_inputs(const std::stop_token& stop) const {
  struct Ended {};
  int64_t count = 0;
  const auto end_if_asked = [&] {
    if (stop.stop_requested()) throw Ended();
  };
  dataset::Listing again = listing_;
  again.only_counts = true;
  try {
    dataset::list_inputs(again, {.take = [&](const dataset::Input&) { ++count, end_if_asked(); },
                                 .skip = end_if_asked});
    job_report_->set_total(count);
  } catch (...) {
    return;  // the total stays unknown
  }
}

}  // namespace spectrail::cli
