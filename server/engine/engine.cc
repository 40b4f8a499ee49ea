#include "server/engine/engine.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

namespace spectrail::engine {
namespace {

// A larger step would hold a worker too long, and its buffers would far outgrow the cache.
constexpr size_t kMaxSharedStepBytes = size_t{16} << 20;

std::string distinct_names(const Backends& backends) {
  std::set<std::string_view> names;
  for (const auto& backend : backends) names.insert(backend->name());
  return fmt::to_string(fmt::join(names, ","));
}

}  // namespace

Engine::Engine(int thread_count, Backends gpus, core::Log log, core::Limits limits,
               bool shares_steps)
    : thread_count_(thread_count),
      limits_(limits),
      gpu_names_(distinct_names(gpus)),
      gpu_batch_bytes_(gpus.empty() ? 0 : gpus[0]->batch_bytes()),
      gpu_count_(static_cast<int>(gpus.size())),
      shares_steps_(shares_steps),
      health_(std::move(log)) {
  set_stage_cache_capacity(limits_.cached_plans);
  gpus.resize(gpus.size() + thread_count);  // a null for each worker
  try {
    for (auto& gpu : gpus)
      threads_.emplace_back(&Engine::work, this, BatchRunner(std::move(gpu), health_));
  } catch (...) {
    stopping_ = true;
    wake_all();
    throw;
  }
}

Engine::~Engine() {
  stopping_ = true;
  wake_all();
}

std::shared_ptr<Stream> Engine::open(std::unique_ptr<core::Job> job,
                                     std::function<void()> on_change) {
  auto stream = std::make_shared<Stream>(*this, std::move(job), std::move(on_change));
  enqueue(stream, std::nullopt);
  return stream;
}

Statistics Engine::statistics() const {
  const std::scoped_lock lock(mutex_);
  Statistics now{stream_count_, 0, step_count_, health_.fallback_count(),
                 static_cast<int64_t>(batcher_.size())};
  std::ranges::copy(batch_counts_by_size_, now.batch_counts_by_size.begin());
  for (const int64_t count : now.batch_counts_by_size) now.batch_count += count;
  return now;
}

Error Engine::explain(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    return error;
  } catch (const MemoryRefused& refusal) {
    ++shortage_count_;
    return explain_refusal(refusal, limits_, stream_count_ > 1);
  } catch (const std::bad_alloc&) {
    return {Fault::kResourceExhausted, "the server is out of memory"};
  } catch (const std::exception& error) {
    return {Fault::kInternal, error.what()};
  }
}

// Every back end is busy, and has another step waiting.
bool Engine::has_steps_to_share() const {
  return shares_steps_ && idle_gpu_count_ == 0 && batcher_.step_count() > gpu_count_;
}

void Engine::enqueue(std::shared_ptr<Stream> stream, std::optional<Step> step, bool keeps_place) {
  bool is_for_gpu = step && uses_gpus();
  {
    const bool is_live = stream->is_live_;
    const std::scoped_lock lock(mutex_);
    if (keeps_place && !is_live && !is_for_gpu) {
      batcher_.add_first({std::move(stream), step});
    } else {
      batcher_.add({std::move(stream), step, is_live});
    }
    is_for_gpu = is_for_gpu && !has_steps_to_share();
  }
  (is_for_gpu ? gpu_wanted_ : worker_wanted_).notify_one();
}

// The lock keeps this from passing a thread between its check and its wait.
void Engine::wake_all() {
  const std::scoped_lock lock(mutex_);
  worker_wanted_.notify_all();
  gpu_wanted_.notify_all();
}

void Engine::work(BatchRunner runner) {
  for (int64_t shortage_count = 0;;) {
    const std::vector<Task> tasks = wait_for_tasks(runner);
    if (tasks.empty()) break;
    if (std::exchange(shortage_count, shortage_count_) != shortage_count) runner.shrink();
    if (tasks.front().step) {
      run_batch(runner, tasks);
    } else {
      tasks.front().owner->run_task((uses_gpus() ? gpu_batch_bytes_ : runner.batch_bytes()) / 2);
    }
  }
  wake_all();  // if CUDA was lost, the steps that wait for it are now the workers'
}

// Gives none when the thread should end.
std::vector<Engine::Task> Engine::wait_for_tasks(const BatchRunner& runner) {
  const bool for_gpu = runner.has_gpu();
  std::vector<Task> tasks;
  std::unique_lock lock(mutex_);
  idle_gpu_count_ += for_gpu ? 1 : 0;
  (for_gpu ? gpu_wanted_ : worker_wanted_).wait(lock, [&] {
    if (stopping_ || (for_gpu && health_.lost())) return true;
    tasks = batcher_.take({.host_work = !for_gpu,
                           .steps = for_gpu || !uses_gpus(),
                           .batch_bytes = runner.batch_bytes()});
    if (tasks.empty() && !for_gpu && has_steps_to_share())
      tasks = batcher_.take({false, true, runner.batch_bytes(), kMaxSharedStepBytes});
    return !tasks.empty();
  });
  idle_gpu_count_ -= for_gpu ? 1 : 0;
  return tasks;
}

void Engine::run_batch(BatchRunner& runner, const std::vector<Task>& tasks) {
  std::vector<Operation*> operations;
  size_t bytes = 0;
  for (const Task& task : tasks) {
    if (!task.step) continue;
    operations.push_back(task.step->operation);
    bytes += task.step->bytes;
  }
  const auto start = std::chrono::steady_clock::now();
  const std::vector<Outcome> outcomes = [&] {
    const MemoryGuard guard = guard_memory();
    return runner.run(operations);
  }();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  ++batch_counts_by_size_[std::min<size_t>(std::bit_width(operations.size() - 1),
                                           batch_counts_by_size_.size() - 1)];
  step_count_ += std::ssize(operations);

  for (size_t i = 0; i < tasks.size(); ++i) {
    tasks[i].owner->finish_step(outcomes[i].backend, outcomes[i].failure,
                                elapsed.count() / static_cast<double>(tasks.size()));
    // Sending the output costs copies: the CPU makes them while it is in the cache, and a GPU's
    // thread leaves them to the workers, to get back to its device.
    if (runner.has_gpu()) {
      enqueue(tasks[i].owner, std::nullopt);
    } else {
      tasks[i].owner->run_task(0);
    }
  }
  if (!runner.has_gpu() && bytes > core::kMaxKeptBatchBytes) runner.shrink();
}

}  // namespace spectrail::engine
