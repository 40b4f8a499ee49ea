#include "client/dataset/jobs/worker_pool.h"

#include <utility>

namespace spectrail::dataset {
namespace {

constexpr size_t kMaxQueued = 16;
// How far the others may run ahead of one long file.
constexpr size_t kMaxWaiting = 8192;

}  // namespace

WorkerPool::~WorkerPool() {
  {
    const std::scoped_lock lock(mutex_);
    is_closing_ = true;
  }
  has_task_.notify_all();
}

void WorkerPool::submit(Task task, int thread_count) {
  {
    std::unique_lock lock(mutex_);
    has_room_.wait(lock, [&] {
      return queue_.size() < kMaxQueued && waiting_by_number_.size() < kMaxWaiting;
    });
    queue_.push_back(std::move(task));
  }
  has_task_.notify_one();
  if (std::ssize(threads_) < thread_count) threads_.emplace_back([this] { serve(); });
}

void WorkerPool::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    has_task_.wait(lock, [&] { return !queue_.empty() || is_closing_; });
    if (queue_.empty()) return;
    Task task = std::move(queue_.front());
    queue_.pop_front();
    const int64_t number = started_count_++;
    if (queue_.size() <= kMaxQueued / 2) has_room_.notify_one();
    lock.unlock();
    LastPart part = std::exchange(task, nullptr)();
    if (!is_ordered_) std::exchange(part, nullptr)();
    lock.lock();
    if (is_ordered_) run_in_order(number, std::move(part), lock);
  }
}

// Whoever finds the next part takes it out, so no one else can run another meanwhile.
void WorkerPool::run_in_order(int64_t number, LastPart part, std::unique_lock<std::mutex>& lock) {
  waiting_by_number_.emplace(number, std::move(part));
  while (auto next = waiting_by_number_.extract(finished_count_)) {
    lock.unlock();
    std::exchange(next.mapped(), nullptr)();
    lock.lock();
    ++finished_count_;
    if (queue_.size() <= kMaxQueued / 2) has_room_.notify_one();
  }
}

}  // namespace spectrail::dataset
