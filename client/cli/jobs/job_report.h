#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "spectrail/v1/data.pb.h"

namespace spectrail::cli {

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
  void add_done(const std::string& label, const Outcome& outcome);
  void add_failed(const std::string& label, std::string_view cause);
  void add_done_before();
  void add_repeated();
  void add_not_audio();
  void set_total(int64_t input_count);

  std::chrono::duration<double> elapsed() const { return Clock::now() - start_; }

  // One line. If `bar_width` is above 0, it starts with a bar.
  std::string progress(int bar_width) const;

  // Prints the closing line and the failures by cause, and returns the exit status.
  int conclude() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Cause {
    int64_t count = 0;
    std::string example;
  };

  const Clock::time_point start_ = Clock::now();
  mutable std::mutex mutex_;  // guards all below
  std::optional<Clock::time_point> first_work_;
  std::optional<int64_t> total_;
  int64_t done_count_ = 0;
  int64_t failed_count_ = 0;
  int64_t done_before_count_ = 0;
  int64_t repeated_count_ = 0;
  int64_t not_audio_count_ = 0;
  int64_t warned_count_ = 0;
  double audio_seconds_ = 0;
  std::set<std::string> backends_;
  std::set<std::string> general_warnings_;
  std::map<std::string, Cause> causes_by_pattern_;
};

}  // namespace spectrail::cli
