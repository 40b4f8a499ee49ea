#include "server/engine/engine.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <ctime>
#include <set>
#include <utility>

#include "server/audio/file_spool.h"

namespace spectrail::engine {
namespace {

// A larger step would hold a worker too long, and its buffers would far outgrow the cache.
constexpr size_t kMaxSharedStepBytes = size_t{16} << 20;
// Workers that begin no task for this long have stalled.
constexpr std::chrono::milliseconds kStallTime{2};
// More than one, since a new stream may turn out to be slow.
constexpr int kSpareThreadCount = 3;
// A step that is still too large for the CPU's budget has rows that are very large.
constexpr size_t kMaxQuickStepBytes = size_t{1} << 20;

double to_seconds(std::chrono::duration<double> time) {
  return time.count();
}

double thread_cpu_s() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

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
  audio::set_spool_limit_mib(limits_.spool_mib);
  gpus.resize(gpus.size() + thread_count);  // a null for each worker
  try {
    for (auto& gpu : gpus)
      threads_.emplace_back(&Engine::work, this, BatchRunner(std::move(gpu), health_), false);
    for (int i = 0; i < kSpareThreadCount; ++i)
      threads_.emplace_back(&Engine::work, this, BatchRunner(nullptr, health_), true);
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
                                     std::function<void()> on_change, const Caller& caller) {
  std::unique_lock lock(mutex_);
  Share share = shares_.of(caller);
  lock.unlock();
  auto stream =
      std::make_shared<Stream>(*this, std::move(job), std::move(on_change), std::move(share));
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
    return explain_refusal(refusal, limits_);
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
  Task task{.step = step, .share = &stream->share_};
  task.is_slow = step ? !is_for_gpu && (stream->has_slow_steps_ || step->bytes > kMaxQuickStepBytes)
                      : stream->has_slow_host_work_.load();
  task.is_live = stream->is_live_ && !task.is_slow;
  task.owner = std::move(stream);
  std::unique_lock lock(mutex_);
  if (keeps_place && !task.is_live && !is_for_gpu) {
    batcher_.add_first(std::move(task));
  } else {
    batcher_.add(std::move(task));
  }
  is_for_gpu = is_for_gpu && !has_steps_to_share();
  const bool needs_spare = idle_worker_count_ == 0 &&
                           (watching_spare_count_ == 0 || Clock::now() >= last_start_ + kStallTime);
  lock.unlock();
  (is_for_gpu ? gpu_wanted_ : worker_wanted_).notify_one();
  if (needs_spare) spare_wanted_.notify_one();
}

// The lock keeps this from passing a thread between its check and its wait.
void Engine::wake_all() {
  const std::scoped_lock lock(mutex_);
  worker_wanted_.notify_all();
  gpu_wanted_.notify_all();
  spare_wanted_.notify_all();
}

void Engine::work(BatchRunner runner, bool is_spare) {
  std::unique_lock lock(mutex_);
  for (int64_t shortage_count = 0;;) {
    std::vector<Task> tasks =
        is_spare ? wait_for_stall(runner, lock) : wait_for_tasks(runner, lock);
    if (tasks.empty()) break;
    // A batch is paid for by the caller whose turn it was.
    const Share share = *tasks.front().share;
    ++share.client->running_count;
    // Another spare must take over the watch.
    if (idle_worker_count_ == 0 && watching_spare_count_ == 0 && !batcher_.empty())
      spare_wanted_.notify_one();
    lock.unlock();

    const Clock::time_point start = Clock::now();
    if (std::exchange(shortage_count, shortage_count_) != shortage_count) runner.shrink();
    if (tasks.front().step) {
      run_batch(runner, tasks);
    } else {
      tasks.front().owner->run_task((uses_gpus() ? gpu_batch_bytes_ : runner.batch_bytes()) / 2);
    }
    tasks.clear();
    const Clock::time_point end = Clock::now();

    lock.lock();
    for (Usage* const usage : {share.client.get(), share.connection.get()})
      usage->add(to_seconds(end - start), to_seconds(end.time_since_epoch()));
    // This thread may not be one that can take the task that has waited for the room.
    if (share.client->running_count-- >= share.max_threads) {
      worker_wanted_.notify_one();
      gpu_wanted_.notify_one();
    }
  }
  lock.unlock();
  wake_all();  // if CUDA was lost, the steps that wait for it are now the workers'
}

// These two give none when the thread should end.
std::vector<Engine::Task> Engine::wait_for_tasks(const BatchRunner& runner,
                                                 std::unique_lock<std::mutex>& lock) {
  const bool for_gpu = runner.has_gpu();
  int& idle_count = for_gpu ? idle_gpu_count_ : idle_worker_count_;
  std::vector<Task> tasks;
  ++idle_count;
  (for_gpu ? gpu_wanted_ : worker_wanted_).wait(lock, [&] {
    if (stopping_ || (for_gpu && health_.lost())) return true;
    tasks = batcher_.take({.host_work = !for_gpu,
                           .steps = for_gpu || !uses_gpus(),
                           .batch_bytes = runner.batch_bytes()});
    if (tasks.empty() && !for_gpu && has_steps_to_share())
      tasks = batcher_.take({false, true, runner.batch_bytes(), kMaxSharedStepBytes});
    return !tasks.empty();
  });
  --idle_count;
  if (!for_gpu) last_start_ = Clock::now();
  return tasks;
}

// One spare looks now and then while tasks wait, since waking it for each would slow the workers.
std::vector<Engine::Task> Engine::wait_for_stall(const BatchRunner& runner,
                                                 std::unique_lock<std::mutex>& lock) {
  while (!stopping_) {
    if (idle_worker_count_ == 0 && Clock::now() >= last_start_ + kStallTime) {
      std::vector<Task> tasks = batcher_.take({.host_work = true,
                                               .steps = !uses_gpus(),
                                               .batch_bytes = runner.batch_bytes(),
                                               .slow_tasks = false});
      if (!tasks.empty()) return tasks;
    }
    if (watching_spare_count_ > 0 || idle_worker_count_ > 0 || batcher_.empty()) {
      spare_wanted_.wait(lock);
      continue;
    }
    ++watching_spare_count_;
    spare_wanted_.wait_for(lock, kStallTime);
    --watching_spare_count_;
  }
  return {};
}

void Engine::run_batch(BatchRunner& runner, const std::vector<Task>& tasks) {
  std::vector<Operation*> operations;
  size_t bytes = 0;
  for (const Task& task : tasks) {
    if (!task.step) continue;
    operations.push_back(task.step->operation);
    bytes += task.step->bytes;
  }
  // On the CPU, time in which other threads have had the core says nothing of the step.
  const auto now_s = [&] {
    return runner.has_gpu() ? to_seconds(Clock::now().time_since_epoch()) : thread_cpu_s();
  };
  const double start_s = now_s();
  const std::vector<Outcome> outcomes = [&] {
    const MemoryGuard guard = guard_memory();
    return runner.run(operations);
  }();
  const double elapsed_s = now_s() - start_s;
  ++batch_counts_by_size_[std::min<size_t>(std::bit_width(operations.size() - 1),
                                           batch_counts_by_size_.size() - 1)];
  step_count_ += std::ssize(operations);

  for (size_t i = 0; i < tasks.size(); ++i) {
    tasks[i].owner->finish_step(outcomes[i].backend, outcomes[i].failure,
                                elapsed_s / static_cast<double>(tasks.size()));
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
