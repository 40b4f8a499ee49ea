// Included before every .cu file that the host compiler builds: CUDA's device-side language.
// Float atomics are left out on purpose, since their sums depend on the order of arrival.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstdint>
#include <functional>
#include <source_location>
#include <utility>

namespace cuda_sim {

inline constexpr int kLanes = 32;

cudaError_t launch(const cudaLaunchConfig_t& config, std::function<void()> thread_body);

// Arguments are copied at the launch, as they are by CUDA.
template <class... Parameters, class... Arguments>
cudaError_t launch_kernel(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                          Arguments&&... arguments) {
  return launch(*config, [kernel, ... copies = Parameters(arguments)] { kernel(copies...); });
}

void wait_for_block(uint32_t source_line);

// Lets any other thread of the block run.
void yield();

struct WarpValues {
  std::array<uint64_t, kLanes> of_lane;  // garbage for a lane that took no part
  uint32_t present;
};

// Waits for the lanes of `mask`, and gives what each of them brought.
const WarpValues& meet_warp(uint32_t mask, uint64_t value);

int lane();

template <class T>
using BitsOf = std::conditional_t<sizeof(T) == 8, uint64_t, uint32_t>;

// A source outside the lane's group of `width` leaves the value as it is.
template <class T>
T shuffle(uint32_t mask, T value, int source, int width) {
  if (source < 0 || source / width != lane() / width) source = lane();
  const uint64_t bits = meet_warp(mask, std::bit_cast<BitsOf<T>>(value)).of_lane[source];
  return std::bit_cast<T>(static_cast<BitsOf<T>>(bits));
}

template <std::integral T, class Update>
T atomic(T* address, Update update) {
  yield();
  return std::exchange(*address, update(*address));
}

}  // namespace cuda_sim

#undef __shared__
#undef __launch_bounds__
// Blocks run one at a time. shared_memory.ld gathers these, to be filled with garbage before each.
#define __shared__ static
#define __launch_bounds__(...)
#define cudaLaunchKernelEx cuda_sim::launch_kernel

inline uint3 threadIdx;
inline uint3 blockIdx;
inline dim3 blockDim;
inline dim3 gridDim;

inline void __syncthreads(std::source_location at = std::source_location::current()) {
  cuda_sim::wait_for_block(at.line());
}

inline void __syncwarp(unsigned mask = ~0U) {
  cuda_sim::meet_warp(mask, 0);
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
  const cuda_sim::WarpValues& votes = cuda_sim::meet_warp(mask, predicate != 0 ? 1 : 0);
  unsigned ballot = 0;
  for (int lane = 0; lane < cuda_sim::kLanes; ++lane) ballot |= (votes.of_lane[lane] & 1) << lane;
  return ballot & votes.present;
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
