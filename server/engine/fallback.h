// Losing the GPU loses no request: a step commits only on success, so it can be run again.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "kernels/cpu/cpu_backend.h"
#include "kernels/ops/operation.h"
#include "server/core/log.h"

namespace spectrail::engine {

// What has gone wrong on the GPUs. Thread-safe.
class GpuHealth {
 public:
  explicit GpuHealth(core::Log log) : log_(std::move(log)) {}

  // Of a batch that goes to the CPU.
  void record(const BackendError& error);

  bool lost() const { return lost_; }
  int64_t fallback_count() const { return fallback_count_; }

 private:
  core::Log log_;
  std::atomic<bool> lost_ = false;
  std::atomic<int64_t> fallback_count_ = 0;
};

struct Outcome {
  std::string_view backend;    // lasts until the runner shrinks
  std::exception_ptr failure;  // if set, the step's stream must fail
};

// Runs one thread's batches: on its GPU back end if it has one, and otherwise on the CPU.
class BatchRunner {
 public:
  BatchRunner(std::unique_ptr<Backend> gpu, GpuHealth& health)
      : gpu_(std::move(gpu)), health_(&health) {}

  bool has_gpu() const { return gpu_ != nullptr; }
  size_t batch_bytes() const { return (gpu_ ? gpu_ : cpu_)->batch_bytes(); }

  // Gives back the CPU back end's buffers and tables, which only grow.
  void shrink() { cpu_ = make_cpu_backend(); }

  // A batch that does not fit the GPU is halved until it does. One that fails otherwise, or a
  // single step that does not fit, runs on the CPU. Gives an outcome for each operation, in order.
  std::vector<Outcome> run(std::span<Operation* const> operations);

 private:
  void run_on_gpu(std::span<Operation* const> operations);
  void rerun_on_cpu(std::span<Operation* const> operations);
  void attempt(Backend& backend, std::span<Operation* const> operations);

  std::unique_ptr<Backend> gpu_;
  std::unique_ptr<Backend> cpu_ = make_cpu_backend();
  GpuHealth* health_;
  std::vector<Outcome> outcomes_;  // of the run() in progress
};

}  // namespace spectrail::engine
