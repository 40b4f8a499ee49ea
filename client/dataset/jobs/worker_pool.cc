#include "client/dataset/jobs/worker_pool.h"

#include <chrono>
#include <utility>

namespace spectrail::dataset {
namespace {

constexpr size_t kMaxQueued = 32;
// Last parts are mostly system calls, which run faster one after another, with their code
// in the cache, than between other work.
constexpr std::chrono::milliseconds kGatheringTime{4};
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
  std::vector<std::pair<int64_t, LastPart>> parts;
  const std::function<void()> run_parts = [&] {
    for (auto& [number, part] : std::exchange(parts, {})) {
      is_ordered_ ? run_in_order(number, std::move(part)) : std::exchange(part, nullptr)();
    }
  };
  std::chrono::steady_clock::time_point deadline;
  for (std::unique_lock lock(mutex_);; lock.lock()) {
    if (!parts.empty() && (queue_.empty() || std::chrono::steady_clock::now() >= deadline)) {
      lock.unlock();
      run_parts();
      continue;
    }
    has_task_.wait(lock, [&] { return !queue_.empty() || is_closing_; });
    if (queue_.empty()) return;
    Task task = std::move(queue_.front());
    queue_.pop_front();
    const int64_t number = started_count_++;
    if (queue_.size() <= kMaxQueued / 2) has_room_.notify_one();
    lock.unlock();
    if (parts.empty()) deadline = std::chrono::steady_clock::now() + kGatheringTime;
    LastPart part = std::exchange(task, nullptr)(run_parts);
    parts.emplace_back(number, std::move(part));
  }
}

// Whoever finds the next part takes it out, so no one else can run another meanwhile.
void WorkerPool::run_in_order(int64_t number, LastPart part) {
  std::unique_lock lock(mutex_);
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
