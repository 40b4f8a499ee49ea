#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "server/core/jobs/job.h"

namespace spectrail::core {

// Runs a function on a worker, for a call that has no audio but is too slow for gRPC's threads. The
// stream's summary says that it has returned.
class TaskJob final : public Job {
 public:
  explicit TaskJob(std::function<void()> task) : task_(std::move(task)) {}

 private:
  std::unique_ptr<audio::Source> start() override {
    task_();
    return audio::make_pcm_source({{1, 1}});
  }
  Header open(audio::Format /*source*/, Results& /*results*/,
              std::unique_ptr<Operation>& /*operation*/) override {
    return {.format = {1, 1}};
  }
  int64_t read_count(int64_t /*floats*/) const override { return 0; }
  std::span<const float> convert(std::span<const float> rows) override { return rows; }

  std::function<void()> task_;
};

}  // namespace spectrail::core
