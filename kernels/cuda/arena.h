#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>

#include "kernels/cuda/device_array.h"

namespace spectrail::cuda {

// A place in the arena.
template <class T>
struct Slot {
  int64_t offset_bytes = 0;
  int64_t count = 0;
};

// One stream's memory: a device allocation, and pinned buffers for its two ends.
//
//     device:  | input | tables | results | scratch |
//               \_ one upload _/ \_ one download
//
// A batch reserves its slots in that order, then uploads, launches and downloads. Tables travel
// with every batch, since they are kilobytes beside megabytes and then need no cache on the device.
// Buffers only grow, so the steady state allocates nothing. Methods throw BackendError.
class Arena {
 public:
  Arena(cudaStream_t stream, size_t budget_bytes);

  // Starts a batch.
  std::span<float> stage_input(int64_t floats);
  Slot<float> input() const { return input_; }

  template <class T>
  Slot<T> table(std::span<const T> values) {
    const Slot<T> slot = reserve<T>(std::ssize(values));
    extend_upload();
    if (!values.empty())
      std::memcpy(upload_.data.get() + slot.offset_bytes, values.data(), values.size_bytes());
    return slot;
  }

  // The download ends with the last result's first `wanted` values, so only that one should have
  // more room than is wanted.
  template <class T>
  Slot<T> result(int64_t wanted, int64_t room) {
    const Slot<T> slot = reserve<T>(room);
    download_end_ = slot.offset_bytes + wanted * int64_t{sizeof(T)};
    return slot;
  }
  Slot<float> result(int64_t floats) { return result<float>(floats, floats); }

  template <class T>
  Slot<T> scratch(int64_t count) {
    return reserve<T>(count);
  }

  void upload();

  // From upload() on.
  template <class T>
  DeviceArray<T> operator[](Slot<T> slot) const {
    return {reinterpret_cast<T*>(device_.data.get() + slot.offset_bytes), slot.count};
  }

  void download_and_wait();

  // From download_and_wait() on.
  template <class T>
  std::span<const float> downloaded(Slot<T> slot, int64_t floats) const {
    if (floats == 0) return {};
    const std::byte* const bytes = download_.data.get() + (slot.offset_bytes - download_begin());
    return {reinterpret_cast<const float*>(bytes), static_cast<size_t>(floats)};
  }
  std::span<const float> downloaded(Slot<float> slot) const { return downloaded(slot, slot.count); }

 private:
  struct Memory {
    std::unique_ptr<std::byte, cudaError_t (*)(void*)> data{nullptr, nullptr};
    int64_t bytes = 0;
  };

  // As cudaMalloc aligns: enough for cuFFT, and for whole memory transactions.
  static int64_t align(int64_t bytes) { return (bytes + 255) / 256 * 256; }

  template <class T>
  Slot<T> reserve(int64_t count) {
    const Slot<T> slot{align(end_), count};
    end_ = slot.offset_bytes + count * int64_t{sizeof(T)};
    require_room();
    return slot;
  }

  int64_t download_begin() const { return align(upload_end_); }
  int64_t grown_size(int64_t needed_bytes) const;
  void require_room() const;
  void extend_upload();
  void grow_pinned(Memory& buffer, int64_t needed_bytes, int64_t kept_bytes) const;
  void grow_device();

  cudaStream_t stream_;
  int64_t budget_bytes_;
  // After an allocation fails, larger batches are refused for a while without trying again.
  int64_t refused_bytes_ = 0;
  int batches_until_retry_ = 0;

  Memory upload_;
  Memory device_;
  Memory download_;

  Slot<float> input_;
  int64_t upload_end_ = 0;
  int64_t download_end_ = 0;
  int64_t end_ = 0;
};

}  // namespace spectrail::cuda
