#include "kernels/ops/operation.h"

#include <algorithm>
#include <atomic>
#include <map>

namespace spectrail {
namespace {

std::atomic<size_t> stages_per_cache = 64;
std::mutex clearers_mutex;  // guards cache_clearers
std::vector<void (*)()> cache_clearers;

}  // namespace

void set_stage_cache_capacity(size_t capacity) {
  stages_per_cache = std::max<size_t>(1, capacity);
}

size_t stage_cache_capacity() {
  return stages_per_cache;
}

void clear_stage_caches() {
  std::unique_lock lock(clearers_mutex);
  const std::vector<void (*)()> clearers = cache_clearers;
  lock.unlock();  // a stage may make another while its own cache is locked
  for (const auto clear : clearers) clear();
}

void on_clearing_stage_caches(void (*clear)()) {
  const std::scoped_lock lock(clearers_mutex);
  cache_clearers.push_back(clear);
}

void run_batch(Backend& backend, std::span<Operation* const> operations) {
  std::vector<Graph*> graphs;
  graphs.reserve(operations.size());
  for (Operation* const operation : operations) graphs.push_back(&operation->graph());
  backend.run(graphs);
  for (Operation* const operation : operations) operation->commit();
}

void run_steps(Operation& operation, Backend& backend) {
  while (const std::optional<Step> step = operation.next_step(backend.batch_bytes()))
    run_batch(backend, {&step->operation, 1});
}

void run_steps(const Operations& operations, Backend& backend) {
  while (true) {
    std::map<const void*, std::vector<Operation*>> batches;
    for (const auto& operation : operations) {
      if (const std::optional<Step> step = operation->next_step(backend.batch_bytes())) {
        batches[step->kind].push_back(step->operation);
      }
    }
    if (batches.empty()) return;
    for (const auto& [kind, batch] : batches) run_batch(backend, batch);
  }
}

}  // namespace spectrail
