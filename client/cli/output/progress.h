#pragma once

#include <optional>
#include <thread>

#include "client/cli/output/signals.h"
#include "client/dataset/inputs/listing.h"
#include "client/dataset/jobs/job_report.h"
#include "server/engine/ticker.h"

namespace spectrail::cli {

// While it lives, shows how far a job is: a bar on a terminal, and otherwise a line now and then.
// On SIGINT or SIGTERM it concludes the report and ends the process at once, which a job must
// bear anyway.
class Progress {
 public:
  Progress(dataset::Listing listing, dataset::JobReport& job_report);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

 private:
  void tick();
  void count_inputs(const std::stop_token& stop) const;

  const dataset::Listing listing_;
  dataset::JobReport* job_report_;
  const StopSignalHandler on_signal_;
  int64_t plain_line_count_ = 0;
  std::jthread counter_;
  std::optional<engine::Ticker> ticker_;
};

void print_conclusion(const dataset::JobReport& job_report);

}  // namespace spectrail::cli
