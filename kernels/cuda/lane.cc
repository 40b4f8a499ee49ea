#include "kernels/cuda/lane.h"

#include <semaphore>

namespace spectrail::cuda {

// CUDA's own waits have no limit. So the stream signals its end, and is asked now and then as well,
// since it gives no signal after an error.
bool wait_for(cudaStream_t stream, std::chrono::milliseconds limit) {
  constexpr std::chrono::milliseconds kAskingPeriod{20};
  using Signal = std::shared_ptr<std::binary_semaphore>;
  const auto signal = std::make_shared<std::binary_semaphore>(0);
  auto streams_own = std::make_unique<Signal>(signal);  // it may outlive this wait
  const auto give_signal = [](void* own) {
    (*std::unique_ptr<Signal>(static_cast<Signal*>(own)))->release();
  };
  check(cudaLaunchHostFunc(stream, give_signal, streams_own.get()), "asking for a signal");
  static_cast<void>(streams_own.release());
  const auto deadline = std::chrono::steady_clock::now() + limit;
  while (true) {
    if (const cudaError_t status = cudaStreamQuery(stream); status != cudaErrorNotReady) {
      check(status, "the batch");
      return true;
    }
    if (signal->try_acquire_for(kAskingPeriod)) return true;
    if (std::chrono::steady_clock::now() > deadline) return false;
  }
}

}  // namespace spectrail::cuda
