// The simulator stands in for the CUDA runtime, cuFFT and the GPU, and is strict where hardware is.
// What hardware reports as a status, it returns. What hardware leaves undefined ends the process,
// so that no fallback can hide it. These functions let a test set it up and watch it.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>
#include <functional>

namespace cuda_sim {

struct Setup {
  int device_count = 1;
  size_t memory_bytes = size_t{1} << 30;  // of each device
  int driver_version = CUDART_VERSION;    // 0 for no driver
  uint32_t seed = 1;                      // for the order of blocks and threads
  int broken_device = -1;                 // its FFTs are 1% too large
  bool works = true;                      // or else it skips kernels, FFTs and copies
};

// A fresh machine. Nothing may be left of the old one. When a program loads the simulator as its
// CUDA module, $SPECTRAIL_SIM sets it up, as in "devices=2 driver=12040 broken=1 fail=90
// error=700 works=0", and it keeps its totals as JSON in the file $SPECTRAIL_SIM_REPORT.
void reset(const Setup& setup = {});

// Makes the call fail that comes `calls_before` calls from now; a cuFFT call, with its nearest
// status. After a sticky error every call fails. With cudaErrorNotReady the call succeeds, but
// the device hangs from then on.
void fail_call(int64_t calls_before, cudaError_t error);

// Runs before each wait for a stream, with no lock held.
void before_each_wait(std::function<void()> hook);

struct Counters {
  int64_t calls = 0;
  int64_t injected_failures = 0;
  int64_t failed_frees = 0;
  int64_t launches = 0;
  int64_t ffts = 0;
  int64_t uploads = 0;
  int64_t unpinned_uploads = 0;  // which the others and their bytes leave out
  int64_t downloads = 0;
  int64_t uploaded_bytes = 0;
  int64_t downloaded_bytes = 0;
  int64_t device_traffic_bytes = 0;  // that kernels and FFTs have read and written
  int64_t waits = 0;
  int64_t allocations = 0;  // device or pinned, tried or granted
  int64_t plans_made = 0;
  int64_t device_ns = 0;  // of CPU time, spent on being the device

  // These are levels, not totals.
  int64_t live_plans = 0;
  int64_t live_allocations = 0;
  int64_t busy_streams = 0;
  int64_t peak_device_bytes = 0;  // of any one device
};

Counters counters();

// Zeroes the totals.
void restart_counters();

}  // namespace cuda_sim
