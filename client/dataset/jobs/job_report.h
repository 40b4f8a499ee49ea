#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "client/dataset/jobs/failure_causes.h"
#include "client/dataset/support/log.h"
#include "spectrail/v1/data.pb.h"

namespace spectrail::dataset {

// What a call says of itself.
struct Outcome {
  template <class Response>
  void note(Response& response) {
    if (response.has_header()) header.Swap(response.mutable_header());
    if (response.has_summary()) summary.Swap(response.mutable_summary());
  }

  v1::Header header;
  v1::Summary summary;
};

// Counts and reports what becomes of a job's inputs. Thread-safe.
class JobReport {
 public:
  struct Counts {
    int64_t done = 0;
    int64_t failed = 0;
    int64_t done_before = 0;
    int64_t repeated = 0;
    int64_t not_audio = 0;
    int64_t warned = 0;
    int64_t left_over = 0;
    int64_t pruned = 0;
    double audio_s = 0;
  };

  // It gets each warning and failure.
  explicit JobReport(Log log) : log_(std::move(log)) {}
  const Log& log() const { return log_; }

  void add_done(const std::string& label, const Outcome& outcome);
  void add_failed(const std::string& label, std::string_view cause);
  // One that was done has failed after all. It has a length if this run did it.
  void add_retracted(const std::string& label, std::string_view cause,
                     std::optional<double> audio_s);
  void set_leftovers(int64_t count, bool are_pruned);
  void add_done_before();
  void add_repeated();
  void add_not_audio();
  void set_total(int64_t input_count);

  std::chrono::duration<double> elapsed() const { return Clock::now() - start_; }

  // One line. If `bar_width` is above 0, it starts with a bar.
  std::string progress(int bar_width) const;

  Counts counts() const;

  // The closing line, and a line for each cause of failure.
  std::string conclusion() const;

 private:
  using Clock = std::chrono::steady_clock;

  const Log log_;
  const Clock::time_point start_ = Clock::now();
  mutable std::mutex mutex_;  // guards all below
  std::optional<Clock::time_point> first_work_;
  std::optional<int64_t> total_;
  Counts counts_;
  std::set<std::string> backends_;
  std::set<std::string> general_warnings_;
  FailureCauses causes_;
};

}  // namespace spectrail::dataset
