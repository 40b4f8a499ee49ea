#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>

#include "kernels/cuda/device_array.h"
#include "kernels/cuda/device_lock.h"

namespace spectrail::cuda {

// Of the device's or the host's.
struct Memory {
  struct Free {
    void operator()(std::byte* data) const {
      free_between_flights([&] { call(data); });
    }
    cudaError_t (*call)(void*);
  };

  std::unique_ptr<std::byte, Free> data;
  int64_t bytes = 0;
};

// One stream's memory: a device allocation, and pinned buffers for its two ends.
//
//     device:  | one upload | one download | what lies between the stages, and scratch |
//
// A batch is laid out twice. The first time only measures it, and gives addresses that are not to
// be used. Buffers only grow, so the steady state allocates nothing. Methods throw BackendError.
class Arena {
 public:
  // A host that goes on downloads nothing. Its uploads are not pinned, so that CUDA has taken a
  // copy of one before the next is written.
  enum class Host { kWaits, kGoesOn };

  Arena(cudaStream_t stream, size_t budget_bytes, Host host);

  bool downloads() const { return host_ == Host::kWaits; }

  void begin_measuring();
  void begin_filling();
  bool is_measuring() const { return is_measuring_; }

  template <class T>
  DeviceArray<const T> to_upload(std::span<const T> values) {
    const int64_t offset = upload_.take(static_cast<int64_t>(values.size_bytes()));
    if (!is_measuring_ && !values.empty())
      std::memcpy(host_upload_.data.get() + offset, values.data(), values.size_bytes());
    return {upload_.at<const T>(offset), std::ssize(values)};
  }

  DeviceArray<float> to_download(int64_t floats) {
    return {download_.at<float>(download_.take(floats * int64_t{sizeof(float)})), floats};
  }

  template <class T>
  DeviceArray<T> on_device(int64_t count) {
    return {work_.at<T>(work_.take(count * int64_t{sizeof(T)})), count};
  }
  // What on_device() gives after a mark is scratch, and is given again after going back to it.
  int64_t mark() const { return work_.end; }
  void go_back_to(int64_t mark) { work_.end = mark; }

  DeviceArray<const float> whole() const;

  void upload();
  void download();
  // Null unless the address is from to_download(). The floats are there after a wait.
  const float* downloaded(const float* on_device) const;

 private:
  struct Region {
    int64_t take(int64_t bytes);

    template <class T>
    T* at(int64_t offset) const {
      return reinterpret_cast<T*>(start + offset);  // NOLINT(performance-no-int-to-ptr)
    }

    uintptr_t start = 0;
    int64_t end = 0;
    int64_t peak = 0;
  };

  int64_t grown_size(int64_t needed_bytes) const;
  void grow_host(Memory& buffer, int64_t needed_bytes) const;
  void grow_device(int64_t needed_bytes);

  cudaStream_t stream_;
  int64_t budget_bytes_;
  Host host_;
  // After an allocation fails, larger batches are refused for a while without trying again.
  int64_t refused_bytes_ = 0;
  int batches_until_retry_ = 0;

  Memory host_upload_;
  Memory device_;
  Memory host_download_;

  bool is_measuring_ = true;
  Region upload_;
  Region download_;
  Region work_;
};

}  // namespace spectrail::cuda
