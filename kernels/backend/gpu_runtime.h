// The boundary between the program and the CUDA module that it loads at run time.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "kernels/backend/backend.h"

namespace spectrail {

struct GpuDevice {
  int ordinal = 0;
  std::string name;
  int compute_capability = 0;  // 86 for sm_86
  size_t memory_bytes = 0;
};

// Of one back end.
struct GpuLimits {
  size_t memory_bytes;
  // For a batch. After that the GPU counts as lost.
  std::chrono::milliseconds wait = std::chrono::minutes(1);
};

// Methods throw BackendError.
class GpuRuntime {
 public:
  virtual ~GpuRuntime() = default;

  // Of the driver and the libraries.
  virtual std::string versions() const = 0;

  // Throws, with the cause, rather than return none. It starts no device.
  virtual std::vector<GpuDevice> devices() const = 0;

  virtual size_t free_memory_bytes(int ordinal) const = 0;

  // A back end with a stream and buffers of its own, so that several keep a device busy together.
  virtual std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits) const = 0;

  // One that only queues its batches, on a cudaStream_t of the caller's. Their results read as
  // zeros, so they must write where the caller will look. It leaves that device current.
  virtual std::unique_ptr<Backend> make_backend_on(int ordinal, uintptr_t stream) const = 0;
};

}  // namespace spectrail

// The module's one export. Plans cross the boundary as C++ types, so it gives null to a program of
// any version but its own.
extern "C" [[gnu::visibility("default")]] const spectrail::GpuRuntime* spectrail_gpu_runtime(
    const char* program_version);
