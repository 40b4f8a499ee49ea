#include "kernels/cuda/tables.h"

#include "kernels/cuda/status.h"

namespace spectrail::cuda {

void Tables::trim() {
  constexpr size_t kMaxCount = 1024;
  constexpr int64_t kMaxBytes = int64_t{64} << 20;
  if (tables_.size() <= kMaxCount && total_bytes_ <= kMaxBytes) return;
  tables_.clear();
  total_bytes_ = 0;
}

const void* Tables::find(uint64_t owner_id, std::span<const std::byte> bytes) {
  if (bytes.empty()) return nullptr;
  const std::pair<uint64_t, const void*> key(owner_id, bytes.data());
  if (const auto found = tables_.find(key); found != tables_.end()) return found->second.data.get();
  void* data = nullptr;
  check(cudaMalloc(&data, bytes.size()), "allocating a table");
  Memory table{{static_cast<std::byte*>(data), cudaFree}, std::ssize(bytes)};
  // The memory is not pinned, so CUDA has taken a copy when this returns.
  check(cudaMemcpyAsync(data, bytes.data(), bytes.size(), cudaMemcpyHostToDevice, stream_),
        "uploading a table");
  total_bytes_ += table.bytes;
  tables_.emplace(key, std::move(table));
  return data;
}

}  // namespace spectrail::cuda
