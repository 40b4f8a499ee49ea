// The state behind the simulated calls.
#pragma once

#include <functional>
#include <list>
#include <mutex>
#include <random>
#include <vector>

#include "tests/cuda_sim/runtime/control.h"
#include "tests/cuda_sim/runtime/memory.h"

// Work waits here until something waits for it.
struct CUstream_st {
  int device;
  std::vector<std::function<void()>> queue;
};

namespace cuda_sim {

struct Machine {
  // Counts a call, and gives the error that it must return before doing anything, if any.
  cudaError_t begin_call();
  cudaError_t begin_driverless_call();

  // The stream must exist and belong to the calling thread's device.
  CUstream_st& own_stream(cudaStream_t stream);

  void queue_work(cudaStream_t stream, std::function<void()> work);
  void drain(CUstream_st& stream);

  // Leaves its time out of the host's.
  void as_device(const std::function<void()>& work);
  void count_as_device_since(int64_t start_ns);

  std::mutex mutex;  // guards all below, and is held while the device works
  Setup setup;
  Counters counters;
  Memory memory;
  std::list<CUstream_st> streams;
  std::minstd_rand random;
  std::function<void()> wait_hook;
  int64_t calls_before_failure = -1;
  cudaError_t planned_error = cudaSuccess;
  cudaError_t sticky_error = cudaSuccess;
  bool hangs = false;
  int working_device = 0;
};

Machine& machine();

int64_t thread_time_ns();

inline thread_local int current_device = 0;

}  // namespace cuda_sim
