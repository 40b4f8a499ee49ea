#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

namespace spectrail::dataset {

// Threads that work through tasks, each of which has a last part that may have to wait for those
// before it. Neither part may throw.
class WorkerPool {
 public:
  using LastPart = std::function<void()>;
  // The last parts of a few quick tasks are gathered. A task that may take long calls its argument
  // first, so that those do not wait for it.
  using Task = std::function<LastPart(const std::function<void()>& before_long_work)>;

  // If `is_ordered`, the last parts run one at a time, in the order of their tasks.
  explicit WorkerPool(bool is_ordered) : is_ordered_(is_ordered) {}
  // Waits for all tasks.
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  // From one thread. Waits while enough is queued, and grows the pool up to `thread_count`.
  void submit(Task task, int thread_count);

 private:
  void serve();
  void run_in_order(int64_t number, LastPart part);

  const bool is_ordered_;
  std::mutex mutex_;  // guards all below but threads_
  std::condition_variable has_task_;
  std::condition_variable has_room_;
  std::deque<Task> queue_;
  int64_t started_count_ = 0;
  int64_t finished_count_ = 0;
  std::map<int64_t, LastPart> waiting_by_number_;
  bool is_closing_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace spectrail::dataset
