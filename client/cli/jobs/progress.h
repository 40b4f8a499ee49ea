#pragma once

#include <optional>
#include <thread>

#include "client/cli/inputs/listing.h"
#include "client/cli/jobs/job_report.h"
#include "server/engine/ticker.h"

namespace spectrail::cli {

// While it lives, shows how far a job is: a bar on a terminal, and otherwise a line now and then.
// On SIGINT or SIGTERM it concludes the report and ends the process at once, which a job must
// bear anyway.
class Progress {
 public:
  Progress(Listing listing, JobReport& job_report);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

 private:
  void tick();
  void count_inputs(const std::stop_token& stop) const;

  const Listing listing_;
  JobReport* job_report_;
  int64_t plain_line_count_ = 0;
  std::jthread counter_;
  std::optional<engine::Ticker> ticker_;
};

}  // namespace spectrail::cli
