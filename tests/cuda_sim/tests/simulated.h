#pragma once

#include <gtest/gtest.h>

#include "kernels/backend/gpu_runtime.h"
#include "tests/cuda_sim/runtime/control.h"

namespace spectrail::test {

// The product's CUDA module, on the simulator.
inline const GpuRuntime& simulated_runtime() {
  return *spectrail_gpu_runtime(SPECTRAIL_VERSION);
}

// Starts on a fresh machine, and fails on a leak.
class Simulated : public testing::Test {
 protected:
  void SetUp() override { cuda_sim::reset(); }
  void TearDown() override { cuda_sim::reset(); }
};

// A stream, with floats on the device and in pinned memory, for tests that call CUDA themselves.
class Bench {
 public:
  explicit Bench(size_t count) : bytes_(count * sizeof(float)) {
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    cudaMalloc(&device, bytes_);
    cudaHostAlloc(&host, bytes_, cudaHostAllocDefault);
  }
  ~Bench() {
    cudaFree(device);
    cudaFreeHost(host);
    cudaStreamDestroy(stream);
  }
  Bench(const Bench&) = delete;
  Bench& operator=(const Bench&) = delete;

  void upload() const { cudaMemcpyAsync(device, host, bytes_, cudaMemcpyHostToDevice, stream); }
  void download() const { cudaMemcpyAsync(host, device, bytes_, cudaMemcpyDeviceToHost, stream); }
  void wait() const { cudaStreamSynchronize(stream); }

  cudaStream_t stream = nullptr;
  float* device = nullptr;
  float* host = nullptr;

 private:
  size_t bytes_;
};

}  // namespace spectrail::test
