#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "server/core/limits.h"
#include "server/core/machine.h"
#include "server/engine/batcher.h"
#include "server/engine/fallback.h"
#include "server/engine/memory.h"
#include "server/engine/stream.h"

namespace spectrail::engine {

using Backends = std::vector<std::unique_ptr<Backend>>;

struct Statistics {
  int64_t stream_count;  // open now
  int64_t batch_count;
  int64_t step_count;
  int64_t fallback_count;  // GPU batches that ran on the CPU
  int64_t queue_depth;
  // Of 1 step, up to 2, up to 4, and so on. The last has all that are larger.
  std::array<int64_t, 10> batch_counts_by_size;
};

// Workers run the tasks of every open stream: they decode, and run batches on the CPU. Each GPU
// back end has a thread of its own besides, which mostly sleeps while its batch is in flight. Those
// take the batches for as long as CUDA lives. If the engine is to share them, a worker that has
// nothing else to do takes steps too, while the GPUs' queue is full.
//
// A task cannot be interrupted. So while slow ones hold all the workers, a few spare threads take
// the quick ones, and the operating system shares the cores.
class Engine {
 public:
  explicit Engine(int thread_count, Backends gpus = {}, core::Log log = core::log_nothing,
                  core::Limits limits = {}, bool shares_steps = false);
  ~Engine();
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  // See Stream for `on_change`. It may be called before this returns.
  std::shared_ptr<Stream> open(std::unique_ptr<core::Job> job, std::function<void()> on_change,
                               const Caller& caller = {});

  int thread_count() const { return thread_count_; }

  int gpu_count() const { return gpu_count_; }  // of back ends
  // Where batches go now, such as "cpu" or "cuda:0,cuda:1".
  std::string backend_names() const { return uses_gpus() ? gpu_names_ : "cpu"; }

  Statistics statistics() const;

  const core::Limits& limits() const { return limits_; }
  MemoryGuard guard_memory(MemoryGuard::For use = MemoryGuard::For::kArrays) const {
    return MemoryGuard(limits_.memory_mib << 20, use);
  }

  // A failure as the caller should hear of it. One for want of memory also frees the caches.
  Error explain(const std::exception_ptr& failure);

 private:
  friend class Stream;
  using Task = Batcher<std::shared_ptr<Stream>>::Task;
  using Clock = std::chrono::steady_clock;

  bool uses_gpus() const { return !gpu_names_.empty() && !health_.lost(); }
  bool has_steps_to_share() const;
  void enqueue(std::shared_ptr<Stream> stream, std::optional<Step> step, bool keeps_place = false);
  void work(BatchRunner runner, bool is_spare);
  std::vector<Task> wait_for_tasks(const BatchRunner& runner, std::unique_lock<std::mutex>& lock);
  std::vector<Task> wait_for_stall(const BatchRunner& runner, std::unique_lock<std::mutex>& lock);
  void run_batch(BatchRunner& runner, const std::vector<Task>& tasks);
  void wake_all();

  const int thread_count_;
  const core::Limits limits_;
  const std::string gpu_names_;
  const size_t gpu_batch_bytes_;
  const int gpu_count_;  // of back ends
  const bool shares_steps_;
  GpuHealth health_;
  std::atomic<int64_t> stream_count_ = 0;
  std::atomic<int64_t> step_count_ = 0;
  std::array<std::atomic<int64_t>, std::tuple_size_v<decltype(Statistics::batch_counts_by_size)>>
      batch_counts_by_size_{};
  std::atomic<int64_t> shortage_count_ = 0;  // of memory
  std::atomic<bool> stopping_ = false;

  mutable std::mutex mutex_;  // guards all below but threads_, and every Usage; never held while a
                              // stream is called
  Batcher<std::shared_ptr<Stream>> batcher_;
  Shares shares_;
  int idle_gpu_count_ = 0;
  int idle_worker_count_ = 0;
  Clock::time_point last_start_;  // of a worker's task
  int watching_spare_count_ = 0;
  std::condition_variable worker_wanted_;
  std::condition_variable gpu_wanted_;
  std::condition_variable spare_wanted_;

  std::vector<std::jthread> threads_;
};

}  // namespace spectrail::engine
