#pragma once

#include <map>

#include "kernels/cuda/arena.h"

namespace spectrail::cuda {

// The constant tables that one stream keeps on its device. Methods throw BackendError.
class Tables {
 public:
  explicit Tables(cudaStream_t stream) : stream_(stream) {}

  // It is uploaded at its first use. The owner's id is a Stage's or a Table's.
  template <class T>
  DeviceArray<const T> get(uint64_t owner_id, std::span<const T> values) {
    return {static_cast<const T*>(find(owner_id, std::as_bytes(values))), std::ssize(values)};
  }

  // Between batches. A table does not tell when its owner is gone, so all are dropped once they are
  // many.
  void trim();

 private:
  const void* find(uint64_t owner_id, std::span<const std::byte> bytes);

  cudaStream_t stream_;
  std::map<std::pair<uint64_t, const void*>, Memory> tables_;
  int64_t total_bytes_ = 0;
};

}  // namespace spectrail::cuda
