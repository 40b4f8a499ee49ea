#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/ops/operation.h"
#include "server/engine/shares.h"

namespace spectrail::engine {

// What a free thread can take on.
struct Capacity {
  bool host_work;
  bool steps;
  size_t batch_bytes;
  size_t max_step_bytes = SIZE_MAX;
  bool slow_tasks = true;
};

// Decides what a free worker does next. It has no threads, locks or clock of its own.
//
// Each stream has at most one task, and goes to the back of the queue after a few of them, so a
// long file cannot starve a short one. Nothing ever waits for a batch to fill: batches grow only
// because steps pile up while the workers or back ends are busy.
//
// Live streams have a queue of their own, which comes first, but not so often as to stop the rest.
// Within a queue, the caller who has lately had the least work goes first.
template <class Owner>
class Batcher {
 public:
  struct Task {
    Owner owner;
    std::optional<Step> step;  // if unset, it is host work such as decoding
    bool is_live = false;
    const Share* share = nullptr;  // it must outlive the task
    bool is_slow = false;          // as far as can be told
    bool keeps_place = false;
  };

  static constexpr int kMaxLiveTasksInARow = 16;

  void add(Task task) { (task.is_live ? live_ : bulk_).push_back(std::move(task)); }

  // For bulk work whose data is still in the cache.
  void add_first(Task task) {
    task.keeps_place = true;
    bulk_.push_front(std::move(task));
  }

  // Takes the first task that suits. Host work goes alone. A step brings along the other steps of
  // its kind, oldest first, while they fit in the batch.
  std::vector<Task> take(Capacity capacity) {
    const bool bulk_is_due = live_task_count_ >= kMaxLiveTasksInARow;
    std::vector<Task> taken = take_from(bulk_is_due ? bulk_ : live_, capacity);
    if (taken.empty()) taken = take_from(bulk_is_due ? live_ : bulk_, capacity);
    if (!taken.empty())
      live_task_count_ = taken[0].is_live && !bulk_.empty() ? live_task_count_ + 1 : 0;
    return taken;
  }

  bool empty() const { return size() == 0; }
  size_t size() const { return live_.size() + bulk_.size(); }
  int64_t step_count() const {
    const auto is_step = [](const Task& task) { return task.step.has_value(); };
    return std::ranges::count_if(live_, is_step) + std::ranges::count_if(bulk_, is_step);
  }

 private:
  using Queue = std::list<Task>;

  static bool suits(const Task& task, Capacity capacity) {
    if (task.is_slow && !capacity.slow_tasks) return false;
    if (task.share != nullptr && !task.share->has_room()) return false;
    return task.step ? capacity.steps && task.step->bytes <= capacity.max_step_bytes
                     : capacity.host_work;
  }

  static bool goes_before(const Task& task, const Task& older) {
    // Between two bulk jobs, the cache matters more than a moment's fairness.
    return task.share != nullptr && older.share != nullptr &&
           task.share->is_behind(*older.share, older.keeps_place ? 1 : 0);
  }

  static std::vector<Task> take_from(Queue& queue, Capacity capacity) {
    std::vector<Task> taken;
    auto best = queue.end();
    for (auto at = queue.begin(); at != queue.end(); ++at) {
      if (suits(*at, capacity) && (best == queue.end() || goes_before(*at, *best))) best = at;
    }
    if (best == queue.end()) return taken;
    const std::optional<Step> first = best->step;
    move_out(queue, best, taken);
    if (!first) return taken;

    size_t bytes = first->bytes;
    for (auto at = queue.begin(); at != queue.end();) {
      const std::optional<Step>& step = at->step;
      if (!step || step->kind != first->kind || !suits(*at, capacity)) {
        ++at;
        continue;
      }
      bytes += step->bytes;
      if (bytes > capacity.batch_bytes) break;
      at = move_out(queue, at, taken);
    }
    return taken;
  }

  static auto move_out(Queue& queue, typename Queue::iterator at, std::vector<Task>& taken) {
    taken.push_back(std::move(*at));
    return queue.erase(at);
  }

  Queue live_;
  Queue bulk_;
  int64_t live_task_count_ = 0;
};

}  // namespace spectrail::engine
