// Included before every .cu file that the host compiler builds: CUDA's device-side language.
// Float atomics are left out on purpose, since their sums depend on the order of arrival.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstdint>

#include "tests/cuda_sim/runtime/accesses.h"

namespace cuda_sim {

inline constexpr int kLanes = 32;

cudaError_t launch(const cudaLaunchConfig_t& config, void (*thread_body)(const void*),
                   const void* argument, size_t argument_bytes);

template <class Work>
struct KernelCall {
  [[gnu::no_sanitize("thread")]] static void run(const void* call) {
    static_cast<const KernelCall*>(call)->kernel(static_cast<const KernelCall*>(call)->work);
  }

  void (*kernel)(Work);
  Work work;
};

// The argument is copied at the launch, as it is by CUDA.
template <class Work>
cudaError_t launch_kernel(const cudaLaunchConfig_t* config, void (*kernel)(Work),
                          const Work& work) {
  static_assert(std::is_trivially_copyable_v<Work> && sizeof(Work) <= 4096);
  const KernelCall<Work> call{kernel, work};
  return launch(*config, KernelCall<Work>::run, &call, sizeof call);
}

struct Builtins {
  uint3 thread_index;
  uint3 block_index;
};

inline Builtins builtins;

void wait_for_block(uint32_t source_line);
void wait_for_warp();

// These wait for the lanes of `mask`. A lane that took no part gives garbage, and no vote.
uint64_t exchange(uint32_t mask, uint64_t value, int source_lane);
uint32_t vote(uint32_t mask, bool is_for);

// Lets any other thread of the block run.
void yield();

int lane();

template <class T>
using BitsOf = std::conditional_t<sizeof(T) == 8, uint64_t, uint32_t>;

// A source outside the lane's group of `width` leaves the value as it is.
template <class T>
T shuffle(uint32_t mask, T value, int source, int width) {
  if (source < 0 || source / width != lane() / width) source = lane();
  const uint64_t bits = exchange(mask, std::bit_cast<BitsOf<T>>(value), source);
  return std::bit_cast<T>(static_cast<BitsOf<T>>(bits));
}

template <std::integral T, class Update>
[[gnu::no_sanitize("thread"), gnu::noinline]] T atomic(T* address, Update update) {
  yield();
  note_atomic(address, sizeof(T));
  const T old = *address;
  *address = update(old);
  return old;
}

}  // namespace cuda_sim

#undef __global__
#undef __shared__
#undef __launch_bounds__
// Flattened, so that the linker cannot give it a copy of a function that is not instrumented.
#define __global__ __attribute__((flatten))
// Blocks run one at a time. sections.ld gathers these, to be filled with garbage before each.
#define __shared__ static
#define __launch_bounds__(...)
#define cudaLaunchKernelEx cuda_sim::launch_kernel
#define threadIdx cuda_sim::builtins.thread_index
#define blockIdx cuda_sim::builtins.block_index

inline void __syncthreads(uint32_t source_line = __builtin_LINE()) {
  cuda_sim::wait_for_block(source_line);
}

inline void __syncwarp() {
  cuda_sim::wait_for_warp();
}

template <class T>
T __shfl_sync(unsigned mask, T value, int source, int width = cuda_sim::kLanes) {
  return cuda_sim::shuffle(mask, value, cuda_sim::lane() / width * width + (source & (width - 1)),
                           width);
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int bits) {
  return cuda_sim::shuffle(mask, value, cuda_sim::lane() ^ bits, cuda_sim::kLanes);
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, int distance, int width = cuda_sim::kLanes) {
  return cuda_sim::shuffle(mask, value, cuda_sim::lane() - distance, width);
}

template <class T>
T __shfl_down_sync(unsigned mask, T value, int distance, int width = cuda_sim::kLanes) {
  return cuda_sim::shuffle(mask, value, cuda_sim::lane() + distance, width);
}

inline unsigned __ballot_sync(unsigned mask, int predicate) {
  return cuda_sim::vote(mask, predicate != 0);
}

inline int __popc(unsigned bits) {
  return std::popcount(bits);
}
inline int __float_as_int(float value) {
  return std::bit_cast<int>(value);
}
inline unsigned __float_as_uint(float value) {
  return std::bit_cast<unsigned>(value);
}

template <std::integral T>
T atomicAdd(T* address, T value) {
  return cuda_sim::atomic(address, [=](T old) { return old + value; });
}

template <std::integral T>
T atomicMax(T* address, T value) {
  return cuda_sim::atomic(address, [=](T old) { return std::max(old, value); });
}

template <std::integral T>
T atomicMin(T* address, T value) {
  return cuda_sim::atomic(address, [=](T old) { return std::min(old, value); });
}
