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

void run_steps(Operation& operation, Backend& backend) {
  while (const std::optional<Step> step = operation.next_step(backend.batch_bytes())) {
    step->stage->run(backend, {&step->operation, 1});
  }
}

void run_steps(const Operations& operations, Backend& backend) {
  while (true) {
    std::map<const Stage*, std::vector<Operation*>> batches;
    for (const auto& operation : operations) {
      if (const std::optional<Step> step = operation->next_step(backend.batch_bytes())) {
        batches[step->stage].push_back(step->operation);
      }
    }
    if (batches.empty()) return;
    for (const auto& [stage, batch] : batches) stage->run(backend, batch);
  }
}

int64_t rows_in_step(int64_t available, size_t row_bytes, int channel_count, size_t budget_bytes) {
  constexpr int64_t kTileRows = 16;
  const auto affordable = static_cast<int64_t>(budget_bytes / row_bytes);
  const int64_t one_tile = (kTileRows + channel_count - 1) / channel_count;
  return std::min(available, std::max(one_tile, affordable / kTileRows * kTileRows));
}

}  // namespace spectrail
