#include "server/engine/engine.h"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <set>
#include <utility>

namespace spectrail::engine {
namespace {

std::string distinct_names(const Backends& backends) {
  std::set<std::string_view> names;
  for (const auto& backend : backends) names.insert(backend->name());
  return fmt::to_string(fmt::join(names, ","));
}

}  // namespace

Engine::Engine(int thread_count, Backends gpus, Log log)
    : thread_count_(thread_count),
      gpu_names_(distinct_names(gpus)),
      gpu_batch_bytes_(gpus.empty() ? 0 : gpus[0]->batch_bytes()),
      health_(std::move(log)) {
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

std::shared_ptr<Stream> Engine::open(std::unique_ptr<Job> job, std::function<void()> on_change) {
  auto stream = std::make_shared<Stream>(*this, std::move(job), std::move(on_change));
  enqueue(stream, std::nullopt);
  return stream;
}

void Engine::enqueue(std::shared_ptr<Stream> stream, std::optional<Step> step) {
  {
    const std::scoped_lock lock(mutex_);
    batcher_.add({std::move(stream), step});
  }
  (step && uses_gpus() ? gpu_wanted_ : worker_wanted_).notify_one();
}

// The lock keeps this from passing a thread between its check and its wait.
void Engine::wake_all() {
  const std::scoped_lock lock(mutex_);
  worker_wanted_.notify_all();
  gpu_wanted_.notify_all();
}

void Engine::work(BatchRunner runner) {
  while (true) {
    const std::vector<Ticket> tickets = wait_for_tickets(runner);
    if (tickets.empty()) break;
    if (tickets.front().step) {
      run_batch(runner, tickets);
    } else {
      const size_t batch_bytes = uses_gpus() ? gpu_batch_bytes_ : runner.batch_bytes();
      tickets.front().owner->take_turn(std::min(batch_bytes / 2, kMaxBlockBytes));
    }
  }
  wake_all();  // if CUDA was lost, the steps that wait for it are now the workers'
}

// Gives none when the thread should end.
std::vector<Engine::Ticket> Engine::wait_for_tickets(const BatchRunner& runner) {
  const bool for_gpu = runner.has_gpu();
  std::vector<Ticket> tickets;
  std::unique_lock lock(mutex_);
  (for_gpu ? gpu_wanted_ : worker_wanted_).wait(lock, [&] {
    if (stopping_ || (for_gpu && health_.lost())) return true;
    tickets = batcher_.take({.host_work = !for_gpu,
                             .steps = for_gpu || !uses_gpus(),
                             .batch_bytes = runner.batch_bytes()});
    return !tickets.empty();
  });
  return tickets;
}

void Engine::run_batch(BatchRunner& runner, const std::vector<Ticket>& tickets) {
  const Stage* stage = nullptr;
  std::vector<Operation*> operations;
  for (const Ticket& ticket : tickets) {
    if (!ticket.step) continue;
    stage = ticket.step->stage;
    operations.push_back(ticket.step->operation);
  }
  if (stage == nullptr) return;
  const std::vector<Outcome> outcomes = runner.run(*stage, operations);
  ++batch_count_;
  step_count_ += std::ssize(operations);

  for (size_t i = 0; i < tickets.size(); ++i) {
    tickets[i].owner->finish_step(outcomes[i].backend, outcomes[i].failure);
    // Sending the output costs copies: the CPU makes them while it is in the cache, and a GPU's
    // thread leaves them to the workers, to get back to its device.
    if (runner.has_gpu()) {
      enqueue(tickets[i].owner, std::nullopt);
    } else {
      tickets[i].owner->take_turn(0);
    }
  }
}

int available_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace spectrail::engine
