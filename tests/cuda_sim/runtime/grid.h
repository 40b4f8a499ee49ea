#pragma once

#include <cuda_runtime.h>

#include <functional>
#include <random>

namespace cuda_sim {

// Runs the blocks one at a time, in a shuffled order. Within a block, a thread picked at random
// runs until it waits or ends; so only a barrier orders two threads, even those of one warp.
void run_grid(dim3 grid, dim3 threads, const std::function<void()>& thread_body,
              std::minstd_rand& random);

}  // namespace cuda_sim
