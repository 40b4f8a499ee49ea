// The CUDA runtime's functions, against their real declarations.
#include <sanitizer/lsan_interface.h>

#include <cstring>

#include "tests/cuda_sim/runtime/device.h"
#include "tests/cuda_sim/runtime/fault.h"
#include "tests/cuda_sim/runtime/grid.h"
#include "tests/cuda_sim/runtime/machine.h"

namespace cuda_sim {
namespace {

thread_local cudaError_t last_error = cudaSuccess;

template <class Body>
cudaError_t call(Body body) {
  const std::scoped_lock lock(machine().mutex);
  cudaError_t status = machine().begin_call();
  if (status == cudaSuccess) status = body(machine());
  if (status != cudaSuccess) last_error = status;
  return status;
}

// Frees even when it reports a failure, so that anything left over is the caller's leak.
template <class Body>
cudaError_t freeing_call(Body body) {
  const std::scoped_lock lock(machine().mutex);
  const cudaError_t status = machine().begin_call();
  if (status != cudaSuccess) ++machine().counters.failed_frees;
  body(machine());
  return status;
}

cudaError_t free_memory(void* address, bool pinned) {
  return freeing_call([&](Machine& state) {
    for (CUstream_st& stream : state.streams) state.drain(stream);
    state.as_device([&] { state.memory.release(address, pinned); });
  });
}

// The device is so fast that it is done whenever it is asked, unless it hangs.
cudaError_t wait(cudaStream_t stream, bool only_asks) {
  std::unique_lock lock(machine().mutex);
  const std::function<void()> hook = machine().wait_hook;
  lock.unlock();
  if (hook) hook();
  return call([&](Machine& state) {
    if (state.hangs && only_asks) return cudaErrorNotReady;
    ++state.counters.waits;
    state.drain(*stream);
    return cudaSuccess;
  });
}

bool within_launch_limits(const cudaLaunchConfig_t& config) {
  const dim3 grid = config.gridDim;
  const dim3 block = config.blockDim;
  const auto within = [](uint64_t value, uint64_t max) { return value >= 1 && value <= max; };
  return within(grid.x, INT32_MAX) && within(grid.y, 65535) && within(grid.z, 65535) &&
         within(block.x, 1024) && within(block.y, 1024) && within(block.z, 64) &&
         within(uint64_t{block.x} * block.y * block.z, 1024) &&
         config.dynamicSmemBytes <= size_t{48} << 10;
}

}  // namespace

cudaError_t launch(const cudaLaunchConfig_t& config, void (*thread_body)(const void*),
                   const void* argument, size_t argument_bytes) {
  return call([&](Machine& state) {
    if (!within_launch_limits(config)) return cudaErrorInvalidConfiguration;
    ++state.counters.launches;
    const auto* const bytes = static_cast<const char*>(argument);
    state.queue_work(config.stream, [=, copy = std::vector(bytes, bytes + argument_bytes)] {
      run_grid(
          config.gridDim, config.blockDim, [&] { thread_body(copy.data()); }, machine().random);
    });
    return cudaSuccess;
  });
}

}  // namespace cuda_sim

using cuda_sim::call;
using cuda_sim::current_device;
using cuda_sim::insist;
using cuda_sim::Machine;
using cuda_sim::Memory;

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorMemoryAllocation ? "out of memory" : "simulated error";
}

cudaError_t cudaGetLastError() {
  return std::exchange(cuda_sim::last_error, cudaSuccess);
}

cudaError_t cudaDriverGetVersion(int* driverVersion) {
  const std::scoped_lock lock(cuda_sim::machine().mutex);
  const cudaError_t status = cuda_sim::machine().begin_driverless_call();
  if (status == cudaSuccess) *driverVersion = cuda_sim::machine().setup.driver_version;
  return status;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&](const Machine& state) {
    *count = state.setup.device_count;
    return cudaSuccess;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  return call([&](const Machine& state) {
    if (device < 0 || device >= state.setup.device_count) return cudaErrorInvalidDevice;
    *prop = {};
    std::snprintf(prop->name, sizeof(prop->name), "Simulator (not a GPU)");
    prop->major = 7;
    prop->minor = 5;
    prop->totalGlobalMem = state.setup.memory_bytes;
    return cudaSuccess;
  });
}

cudaError_t cudaSetDevice(int device) {
  return call([&](const Machine& state) {
    if (device < 0 || device >= state.setup.device_count) return cudaErrorInvalidDevice;
    current_device = device;
    return cudaSuccess;
  });
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  return call([&](const Machine& state) {
    *total = state.setup.memory_bytes;
    *free = *total - state.memory.used_bytes(current_device);
    return cudaSuccess;
  });
}

cudaError_t cudaMalloc(void** devPtr, size_t size) {
  return call([&](Machine& state) {
    ++state.counters.allocations;
    const size_t used = state.memory.used_bytes(current_device) + size;
    if (used > state.setup.memory_bytes) return cudaErrorMemoryAllocation;
    state.as_device(
        [&] { *devPtr = state.memory.allocate(current_device, size, state.setup.works); });
    state.counters.peak_device_bytes =
        std::max(state.counters.peak_device_bytes, static_cast<int64_t>(used));
    return cudaSuccess;
  });
}

cudaError_t cudaHostAlloc(void** pHost, size_t size, unsigned /*flags*/) {
  return call([&](Machine& state) {
    ++state.counters.allocations;
    *pHost = state.memory.allocate(Memory::kPinned, size);
    return cudaSuccess;
  });
}

cudaError_t cudaFree(void* devPtr) {
  return cuda_sim::free_memory(devPtr, false);
}

cudaError_t cudaFreeHost(void* ptr) {
  return cuda_sim::free_memory(ptr, true);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned /*flags*/) {
  return call([&](Machine& state) {
    *pStream = &state.streams.emplace_back(CUstream_st{current_device, {}});
    return cudaSuccess;
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return cuda_sim::freeing_call([&](Machine& state) {
    state.drain(*stream);
    state.streams.remove_if([&](const CUstream_st& known) { return &known == stream; });
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return cuda_sim::wait(stream, false);
}

cudaError_t cudaStreamQuery(cudaStream_t stream) {
  return cuda_sim::wait(stream, true);
}

cudaError_t cudaLaunchHostFunc(cudaStream_t stream, cudaHostFn_t fn, void* userData) {
  return call([&](Machine& state) {
#ifdef __SANITIZE_ADDRESS__
    __lsan_ignore_object(userData);  // as CUDA does, this drops the call after an error
#endif
    state.own_stream(stream).queue.emplace_back([=] { fn(userData); });
    return cudaSuccess;
  });
}

cudaError_t cudaMemcpyAsync(void* dst, const void* src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&](Machine& state) {
    const bool up = kind == cudaMemcpyHostToDevice;
    insist(up || kind == cudaMemcpyDeviceToHost, "only uploads and downloads are simulated");
    insist(state.memory.holds(current_device, up ? dst : src, count),
           "a copy leaves its device allocation");
    if (!state.memory.holds(Memory::kPinned, up ? src : dst, count)) {
      insist(up, "a download's host side is not pinned, so it would wait for the device");
      ++state.counters.unpinned_uploads;
      const auto* const bytes = static_cast<const char*>(src);
      state.queue_work(stream, [=, copy = std::vector(bytes, bytes + count)] {
        std::memcpy(dst, copy.data(), count);
      });
      return cudaSuccess;
    }
    ++(up ? state.counters.uploads : state.counters.downloads);
    (up ? state.counters.uploaded_bytes : state.counters.downloaded_bytes) +=
        static_cast<int64_t>(count);
    state.queue_work(stream, [=] { std::memcpy(dst, src, count); });
    return cudaSuccess;
  });
}
