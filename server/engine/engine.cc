#include "server/engine/engine.h"

#include <sched.h>

#include <algorithm>
#include <utility>

#include "kernels/cpu/cpu_backend.h"

namespace spectrail::engine {
namespace {

Backends cpu_backends(int count) {
  Backends backends(count);
  std::ranges::generate(backends, make_cpu_backend);
  return backends;
}

}  // namespace

Engine::Engine(int thread_count) : Engine(thread_count, cpu_backends(thread_count)) {}

Engine::Engine(int thread_count, Backends backends)
    : backend_name_(backends.at(0)->name()),
      step_bytes_(std::min(backends[0]->batch_bytes() / 2, kMaxBlockBytes)),
      free_backends_(std::move(backends)) {
  for (int i = 0; i < thread_count; ++i) workers_.emplace_back([this] { work(); });
}

Engine::~Engine() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  work_waiting_.notify_all();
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
  work_waiting_.notify_one();
}

void Engine::work() {
  while (true) {
    Turn turn = wait_for_turn();
    if (turn.tickets.empty()) return;
    if (turn.backend) {
      run_batch(std::move(turn));
    } else {
      turn.tickets.front().owner->take_turn(step_bytes_);
    }
  }
}

Engine::Turn Engine::wait_for_turn() {
  Turn turn;
  std::unique_lock lock(mutex_);
  work_waiting_.wait(lock, [&] {
    if (stopping_) return true;
    turn.tickets =
        batcher_.take(free_backends_.empty() ? std::nullopt
                                             : std::optional(free_backends_.back()->batch_bytes()));
    return !turn.tickets.empty();
  });
  if (!turn.tickets.empty() && turn.tickets.front().step) {
    turn.backend = std::move(free_backends_.back());
    free_backends_.pop_back();
  }
  return turn;
}

void Engine::run_batch(Turn turn) {
  const Stage* stage = nullptr;
  std::vector<Operation*> operations;
  for (const Ticket& ticket : turn.tickets) {
    if (!ticket.step) continue;
    stage = ticket.step->stage;
    operations.push_back(ticket.step->operation);
  }
  std::exception_ptr failure;
  try {
    stage->run(*turn.backend, operations);
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  ++batch_count_;
  step_count_ += std::ssize(operations);

  const std::string backend(turn.backend->name());
  {
    const std::scoped_lock lock(mutex_);
    free_backends_.push_back(std::move(turn.backend));
    if (!batcher_.empty()) work_waiting_.notify_one();
  }
  for (const Ticket& ticket : turn.tickets) {
    if (failure) {
      ticket.owner->fail(failure);
    } else {
      ticket.owner->finish_step(backend);
    }
  }
}

int available_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace spectrail::engine
