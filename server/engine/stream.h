#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/core/event.h"
#include "server/core/jobs/job.h"
#include "server/engine/shares.h"

namespace spectrail::engine {

class Engine;

// A job between two bounded queues. When either queue gives it nothing to do, the stream parks and
// holds no worker, so a slow caller stalls only itself. No public method blocks or does real work.
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  // `on_change` runs on a worker, with no lock held, when there is something new to read or room
  // to write. The engine must outlive the stream. A job that has its input already must be held to
  // limits already.
  Stream(Engine& engine, std::unique_ptr<core::Job> job, std::function<void()> on_change,
         Share share);
  ~Stream();
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  // Always takes the bytes. Callers keep memory bounded by waiting for wants_input().
  void write(std::string bytes, bool last);
  bool wants_input() const;

  // The waiting events that fit in `max_bytes`, or else the first one. A Summary or an Error is the
  // last that ever comes.
  std::vector<core::Event> read(size_t max_bytes);

  // Whether it is the server that has something to do, and not the caller.
  bool is_working() const;

  // Its input comes in small pieces, and does not pile up.
  bool is_live() const { return is_live_; }

  // Drops the queues and the work that remains.
  void cancel();

 private:
  friend class Engine;

  // The thread that has the stream's task calls these. A task queues the next one, or parks. The
  // task after a step only hands over that step's output, or its failure.
  void run_task(size_t step_bytes);
  void finish_step(std::string_view backend, const std::exception_ptr& failure, double seconds);

  void fail(const std::exception_ptr& failure);
  bool feed_job();
  void add_work(double seconds);
  void end_task(std::optional<Step> step, std::vector<core::Event> events, bool made_room);
  bool can_run() const;
  void unpark(std::unique_lock<std::mutex> lock);

  Engine* const engine_;
  const std::function<void()> on_change_;
  const Share share_;

  // These belong to the thread that has the task.
  std::unique_ptr<core::Job> job_;
  bool stepped_ = false;
  double step_s_ = 0;
  double slice_s_ = 0;            // of work since it last went to the back of the queue
  int slow_host_task_count_ = 0;  // in a row
  std::exception_ptr step_failure_;

  std::atomic<bool> is_live_ = false;
  // By its last ones, whether its next tasks will hold a thread for long.
  std::atomic<bool> has_slow_steps_ = false;
  std::atomic<bool> has_slow_host_work_ = false;

  mutable std::mutex mutex_;  // guards all below
  std::string inbox_;
  bool input_closed_ = false;
  std::deque<core::Event> outbox_;
  size_t outbox_bytes_ = 0;
  bool starved_ = false;  // the job has used up its input
  std::chrono::steady_clock::time_point next_notice_;
  bool parked_ = false;
  bool ended_ = false;
};

}  // namespace spectrail::engine
