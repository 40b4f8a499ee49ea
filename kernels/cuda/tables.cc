#include "kernels/cuda/tables.h"

#include <algorithm>
#include <utility>

#include "kernels/cuda/status.h"

namespace spectrail::cuda {

void Tables::trim() {
  constexpr size_t kMaxCount = 1024;
  constexpr size_t kMaxBytes = size_t{64} << 20;
  // What a failed batch has left.
  for (const Key& key : std::exchange(new_keys_, {}))
    total_bytes_ -= tables_.extract(key).mapped().bytes;
  if (tables_.size() <= kMaxCount && total_bytes_ <= std::min(budget_bytes_, kMaxBytes)) return;
  tables_.clear();
  total_bytes_ = 0;
}

const void* Tables::find(uint64_t owner_id, std::span<const std::byte> bytes) {
  if (bytes.empty()) return nullptr;
  const Key key(owner_id, bytes.data());
  if (const auto found = tables_.find(key); found != tables_.end()) return found->second.data.get();
  void* data = nullptr;
  check(cudaMalloc(&data, bytes.size()), "allocating a table");
  Memory table{{static_cast<std::byte*>(data), {cudaFree}}, std::ssize(bytes)};
  new_keys_.reserve(new_keys_.size() + 1);
  total_bytes_ += table.bytes;
  tables_.emplace(key, std::move(table));
  new_keys_.push_back(key);
  return data;
}

void Tables::upload() {
  // The memory is not pinned, so CUDA has taken a copy when a call returns.
  for (; !new_keys_.empty(); new_keys_.pop_back()) {
    const Memory& table = tables_.at(new_keys_.back());
    check(cudaMemcpyAsync(table.data.get(), new_keys_.back().second, table.bytes,
                          cudaMemcpyHostToDevice, stream_),
          "uploading a table");
  }
}

}  // namespace spectrail::cuda
