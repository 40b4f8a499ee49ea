#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/core/plan.h"

namespace spectrail::core {

// One input through one plan, on the caller's thread and the CPU. It starts no thread
// unless it is given cores. Methods throw Error, after which the stream is of no more use. For
// example:
//
//   Stream stream(plan, limits, samples);
//   while (stream.has_work()) for (const Event& event : stream.pull()) ...
class Stream {
 public:
  // For input that is pushed. The limits must outlive the stream.
  Stream(const Plan& plan, const Limits& limits);
  // The samples are in the plan's PCM format, and must outlive the stream. These two are not for a
  // model or a cross-synthesis.
  Stream(const Plan& plan, const Limits& limits, std::string_view samples);
  Stream(const Plan& plan, const Limits& limits, audio::StoredSound sound);

  // As Job's.
  void spread_over(Cores& cores) { job_->spread_over(cores); }

  // If it has none, it needs input or, once it has given its Summary, it is done.
  bool has_work() const { return job_->state() == Job::State::kRunnable; }
  bool is_done() const { return job_->state() == Job::State::kDone; }

  // The share of the input that has been read, if its length is known and that is above 0.
  std::optional<double> progress() const { return job_->progress(); }

  // Only while it needs input. The bytes may be cut anywhere, and `last` marks their end.
  void push(std::string bytes, bool last);

  // Does about a cache's worth of work, and gives what has come of it.
  std::vector<Event> pull();

 private:
  std::unique_ptr<Job> job_;
};

// Gives back this thread's buffers and tables, which are otherwise kept for its next stream.
void free_thread_buffers();

}  // namespace spectrail::core
