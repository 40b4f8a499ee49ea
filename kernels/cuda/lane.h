#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "kernels/cuda/arena.h"
#include "kernels/cuda/fft_plans.h"
#include "kernels/cuda/status.h"
#include "kernels/cuda/tables.h"

namespace spectrail::cuda {

// What one batch in flight needs to itself.
struct Lane {
  Lane(cudaStream_t own_stream, size_t budget_bytes, Arena::Host host)
      : stream(own_stream),
        arena(stream, budget_bytes - budget_bytes / 16, host),
        tables(stream, budget_bytes / 16),
        fft_plans(stream) {}

  // Work is held back until the upload is whole, and has been queued.
  template <class Action>
  void later(Action action) {
    if (!arena.is_measuring()) actions.emplace_back(std::move(action));
  }

  template <class Work>
  void run(const Work& work, const char* what) {
    later([this, work, what] { check(launch(work, stream), what); });
  }

  cudaStream_t stream;
  Arena arena;
  Tables tables;
  FftPlans fft_plans;
  std::vector<std::function<void()>> actions;
};

// Sleeps until the stream has done its work, and says whether that was within the limit.
bool wait_for(cudaStream_t stream, std::chrono::milliseconds limit);

}  // namespace spectrail::cuda
