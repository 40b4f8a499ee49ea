#include "kernels/ops/operation.h"

#include <algorithm>
#include <map>

namespace spectrail {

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
