#pragma once

#include <cuda_runtime.h>
#include <cufft.h>

#include <cstdint>
#include <memory>
#include <tuple>

#include "kernels/cuda/device_array.h"
#include "kernels/support/lru_cache.h"

namespace spectrail::cuda {

// A cuFFT plan fixes its row count and takes milliseconds to make, so batches are padded with rows
// of zeros up to one of a few counts.
int64_t padded_row_count(int64_t row_count, int n_fft);

// A batched FFT on one stream. It holds no work area of its own. Copies share the plan, so a batch
// can keep one that the cache lets go.
class FftPlan {
 public:
  FftPlan(cufftType type, int n_fft, int64_t row_count, cudaStream_t stream);

  int64_t work_bytes() const { return work_bytes_; }

  void run(DeviceArray<float> frames, DeviceArray<float2> spectra, DeviceArray<char> work) const;
  // The inverse destroys its input.
  void run(DeviceArray<float2> spectra, DeviceArray<float> frames, DeviceArray<char> work) const;
  // Complex, in place.
  void run(float2* rows, int direction, DeviceArray<char> work) const;

 private:
  struct Handle {
    Handle();
    ~Handle();
    Handle(const Handle&) = delete;
    Handle& operator=(const Handle&) = delete;
    cufftHandle id = 0;
  };

  void use(DeviceArray<char> work) const;

  std::shared_ptr<Handle> handle_ = std::make_shared<Handle>();
  int64_t work_bytes_ = 0;
};

// The most recently used plans of one stream.
class FftPlans {
 public:
  static constexpr size_t kCapacity = 128;

  explicit FftPlans(cudaStream_t stream) : stream_(stream) {}

  const FftPlan& get(cufftType type, int n_fft, int64_t row_count) {
    return plans_.get({type, n_fft, row_count},
                      [&] { return FftPlan(type, n_fft, row_count, stream_); });
  }

 private:
  cudaStream_t stream_;
  LruCache<std::tuple<cufftType, int, int64_t>, FftPlan> plans_{kCapacity};
};

}  // namespace spectrail::cuda
