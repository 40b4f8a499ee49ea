#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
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

  struct Numbered {
    int64_t number;  // from 0, without gaps
    Task task;
  };
  // Tasks that are best run by one thread, in this order. Others join in only when they are idle.
  using Series = std::vector<Numbered>;

  // How far the others may run ahead of one long file, or of a number that is yet to be submitted.
  static constexpr int64_t kMaxWaitingCount = 8192;

  // If `is_ordered`, the last parts run one at a time, in the order of their numbers.
  explicit WorkerPool(bool is_ordered) : is_ordered_(is_ordered) {}
  // Waits for all tasks.
  ~WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  // From one thread. Waits while enough is queued, and grows the pool up to `thread_count`.
  void submit(Series series, int thread_count);

 private:
  using SharedSeries = std::shared_ptr<Series>;  // with its next task last

  void serve();
  bool has_tasks() const { return !queue_.empty() || !begun_.empty(); }
  Numbered take_task(SharedSeries& own);
  void run_in_order(int64_t number, LastPart part);

  const bool is_ordered_;
  std::mutex mutex_;  // guards all below but threads_
  std::condition_variable has_task_;
  std::condition_variable has_room_;
  std::deque<SharedSeries> queue_;
  std::vector<SharedSeries> begun_;  // and not yet empty
  int64_t finished_count_ = 0;
  std::map<int64_t, LastPart> waiting_by_number_;
  bool is_closing_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace spectrail::dataset
