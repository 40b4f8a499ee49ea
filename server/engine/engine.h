#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "kernels/backend/backend.h"
#include "server/engine/batcher.h"
#include "server/engine/stream.h"

namespace spectrail::engine {

using Backends = std::vector<std::unique_ptr<Backend>>;

struct Statistics {
  int64_t stream_count;  // open now
  int64_t batch_count;
  int64_t step_count;
};

// A pool of workers that take turns on every open stream. Any worker decodes; one that finds a free
// back end runs a batch on it. So there are as many batches in flight as back ends.
class Engine {
 public:
  Engine(int thread_count, Backends backends);
  // With a CPU back end for each thread.
  explicit Engine(int thread_count);
  ~Engine();
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  // See Stream for `on_change`. It may be called before this returns.
  std::shared_ptr<Stream> open(std::unique_ptr<Job> job, std::function<void()> on_change);

  int thread_count() const { return static_cast<int>(workers_.size()); }
  const std::string& backend_name() const { return backend_name_; }
  Statistics statistics() const { return {stream_count_, batch_count_, step_count_}; }

 private:
  friend class Stream;
  using Ticket = Batcher<std::shared_ptr<Stream>>::Ticket;

  struct Turn {
    std::vector<Ticket> tickets;
    std::unique_ptr<Backend> backend;  // if the tickets are steps
  };

  void enqueue(std::shared_ptr<Stream> stream, std::optional<Step> step);
  void work();
  Turn wait_for_turn();
  void run_batch(Turn turn);

  const std::string backend_name_;
  const size_t step_bytes_;
  std::atomic<int64_t> stream_count_ = 0;
  std::atomic<int64_t> batch_count_ = 0;
  std::atomic<int64_t> step_count_ = 0;

  std::mutex mutex_;  // guards the three below; never held while a stream is called
  Batcher<std::shared_ptr<Stream>> batcher_;
  Backends free_backends_;
  bool stopping_ = false;
  std::condition_variable work_waiting_;

  std::vector<std::jthread> workers_;
};

// The cores that this process may run on.
int available_cores();

}  // namespace spectrail::engine
