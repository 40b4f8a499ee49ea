// What others need of the module's device: a Python test that stands in for CuPy, and a benchmark.
#include <cstring>

#include "tests/cuda_sim/runtime/machine.h"

extern "C" {

[[gnu::visibility("default")]] cudaStream_t sim_make_stream(int device) {
  cudaStream_t stream = nullptr;
  cudaSetDevice(device);
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  return stream;
}

// Its bytes arrive in the stream's order.
[[gnu::visibility("default")]] void* sim_upload(const void* host, size_t bytes,
                                                cudaStream_t stream) {
  void* device = nullptr;
  cudaSetDevice(stream->device);
  cudaMalloc(&device, bytes);
  cudaMemcpyAsync(device, host, bytes, cudaMemcpyHostToDevice, stream);
  return device;
}

[[gnu::visibility("default")]] void sim_download(void* host, const void* device, size_t bytes,
                                                 cudaStream_t stream) {
  void* pinned = nullptr;
  cudaSetDevice(stream->device);
  cudaHostAlloc(&pinned, bytes, cudaHostAllocDefault);
  cudaMemcpyAsync(pinned, device, bytes, cudaMemcpyDeviceToHost, stream);
  cudaStreamSynchronize(stream);
  std::memcpy(host, pinned, bytes);
  cudaFreeHost(pinned);
}

// Others may call CUDA meanwhile, as they can while a GPU works.
[[gnu::visibility("default")]] void sim_as_device(const std::function<void()>& work) {
  const int64_t start_ns = cuda_sim::thread_time_ns();
  work();
  const std::scoped_lock lock(cuda_sim::machine().mutex);
  cuda_sim::machine().count_as_device_since(start_ns);
}

[[gnu::visibility("default")]] int64_t sim_waits_and_downloads() {
  const cuda_sim::Counters counted = cuda_sim::counters();
  return counted.waits + counted.downloads;
}
}
