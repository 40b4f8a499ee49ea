#include "server/engine/fallback.h"

#include <bit>
#include <utility>

namespace spectrail::engine {

void GpuHealth::record(const BackendError& error) {
  const int64_t count = ++fallback_count_;
  if (error.kind() == BackendError::Kind::kLost) {
    if (lost_.exchange(true)) return;
    log_(
        core::Severity::kError,
        fmt::format("CUDA is lost until the process restarts, and all work now runs on the CPU: {}",
                    error.what()));
  } else if (std::has_single_bit(
                 static_cast<uint64_t>(count))) {  // so a lasting fault cannot flood the log
    log_(core::Severity::kWarning,
         fmt::format("a GPU batch ran on the CPU instead ({} so far): {}", count, error.what()));
  }
}

std::vector<Outcome> BatchRunner::run(std::span<Operation* const> operations) {
  if (gpu_) {
    run_on_gpu(operations);
  } else {
    attempt(*cpu_, operations);
  }
  return std::exchange(outcomes_, {});
}

void BatchRunner::run_on_gpu(std::span<Operation* const> operations) {
  if (health_->lost()) {
    rerun_on_cpu(operations);
    return;
  }
  try {
    attempt(*gpu_, operations);
  } catch (const BackendError& error) {
    if (error.kind() == BackendError::Kind::kOutOfMemory && operations.size() > 1) {
      run_on_gpu(operations.first(operations.size() / 2));
      run_on_gpu(operations.subspan(operations.size() / 2));
    } else {
      health_->record(error);
      rerun_on_cpu(operations);
    }
  }
}

// Step by step, since the CPU's buffers would otherwise grow to the size of a GPU's batch.
void BatchRunner::rerun_on_cpu(std::span<Operation* const> operations) {
  for (Operation* const& operation : operations) attempt(*cpu_, {&operation, 1});
}

// Only a BackendError promises that nothing was committed, so only that passes through.
void BatchRunner::attempt(Backend& backend, std::span<Operation* const> operations) {
  std::exception_ptr failure;
  try {
    run_batch(backend, operations);
  } catch (const BackendError&) {
    throw;
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  outcomes_.insert(outcomes_.end(), operations.size(), {backend.name(), failure});
}

}  // namespace spectrail::engine
