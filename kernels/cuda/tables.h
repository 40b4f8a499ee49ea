#pragma once

#include <map>
#include <vector>

#include "kernels/cuda/arena.h"

namespace spectrail::cuda {

// The constant tables that one stream keeps on its device. Methods throw BackendError.
class Tables {
 public:
  Tables(cudaStream_t stream, size_t budget_bytes) : stream_(stream), budget_bytes_(budget_bytes) {}

  // A new one must last until upload(). The owner's id is a Stage's or a Table's.
  template <class T>
  DeviceArray<const T> get(uint64_t owner_id, std::span<const T> values) {
    return {static_cast<const T*>(find(owner_id, std::as_bytes(values))), std::ssize(values)};
  }

  void upload();

  // Between batches. A table does not tell when its owner is gone, so all are dropped once they are
  // many.
  void trim();

 private:
  using Key = std::pair<uint64_t, const void*>;  // its owner, and its address on the host

  const void* find(uint64_t owner_id, std::span<const std::byte> bytes);

  cudaStream_t stream_;
  size_t budget_bytes_;
  std::map<Key, Memory> tables_;
  std::vector<Key> new_keys_;  // of those that are not uploaded yet
  size_t total_bytes_ = 0;
};

}  // namespace spectrail::cuda
