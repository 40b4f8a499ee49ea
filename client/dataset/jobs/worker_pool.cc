#include "client/dataset/jobs/worker_pool.h"

#include <algorithm>
#include <chrono>
#include <utility>

namespace spectrail::dataset {
namespace {

constexpr size_t kMaxQueued = 32;
// Running far ahead of a pack that is being finished would only pile up results.
constexpr int64_t kMaxWaitingForSlowPart = 256;
// Last parts are mostly system calls, which run faster one after another, with their code
// in the cache, than between other work.
constexpr std::chrono::milliseconds kGatheringTime{4};

}  // namespace

WorkerPool::~WorkerPool() {
  {
    const std::scoped_lock lock(mutex_);
    is_closing_ = true;
  }
  has_task_.notify_all();
}

void WorkerPool::submit(Series series, int thread_count) {
  const int64_t task_count = std::ssize(series);
  std::ranges::reverse(series);
  {
    std::unique_lock lock(mutex_);
    has_room_.wait(lock, [&] {
      const bool is_next_running = waiting_by_number_.contains(finished_count_);
      return queue_.size() < kMaxQueued &&
             std::ssize(waiting_by_number_) <
                 (is_next_running ? kMaxWaitingForSlowPart : kMaxWaitingCount);
    });
    queue_.push_back(std::make_shared<Series>(std::move(series)));
  }
  task_count == 1 ? has_task_.notify_one() : has_task_.notify_all();
  for (int64_t i = 0; i < task_count && std::ssize(threads_) < thread_count; ++i)
    threads_.emplace_back([this] { serve(); });
}

WorkerPool::Numbered WorkerPool::take_task(SharedSeries& own) {
  if ((!own || own->empty()) && !queue_.empty()) {
    own = begun_.emplace_back(std::move(queue_.front()));
    queue_.pop_front();
    if (queue_.size() <= kMaxQueued / 2) has_room_.notify_one();
  }
  const SharedSeries series = own && !own->empty() ? own : begun_.front();
  Numbered next = std::move(series->back());
  series->pop_back();
  if (series->empty()) std::erase(begun_, series);
  return next;
}

void WorkerPool::serve() {
  std::vector<std::pair<int64_t, LastPart>> parts;
  const std::function<void()> run_parts = [&] {
    for (auto& [number, part] : std::exchange(parts, {})) {
      is_ordered_ ? run_in_order(number, std::move(part)) : std::exchange(part, nullptr)();
    }
  };
  std::chrono::steady_clock::time_point deadline;
  SharedSeries own;
  for (std::unique_lock lock(mutex_);; lock.lock()) {
    if (!parts.empty() && (!has_tasks() || std::chrono::steady_clock::now() >= deadline)) {
      lock.unlock();
      run_parts();
      continue;
    }
    has_task_.wait(lock, [&] { return has_tasks() || is_closing_; });
    if (!has_tasks()) return;
    auto [number, task] = take_task(own);
    lock.unlock();
    if (parts.empty()) deadline = std::chrono::steady_clock::now() + kGatheringTime;
    LastPart part = std::exchange(task, nullptr)(run_parts);
    parts.emplace_back(number, std::move(part));
  }
}

// Whoever finds the next part empties its place, so no one else can run another meanwhile.
void WorkerPool::run_in_order(int64_t number, LastPart part) {
  std::unique_lock lock(mutex_);
  waiting_by_number_.emplace(number, std::move(part));
  while (waiting_by_number_.contains(finished_count_) && waiting_by_number_[finished_count_]) {
    LastPart next = std::exchange(waiting_by_number_[finished_count_], nullptr);
    lock.unlock();
    std::exchange(next, nullptr)();
    lock.lock();
    waiting_by_number_.erase(finished_count_++);
    if (queue_.size() <= kMaxQueued / 2) has_room_.notify_one();
  }
}

}  // namespace spectrail::dataset
