#include "kernels/cuda/arena.h"

#include <algorithm>
#include <bit>

#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

constexpr uint64_t kSmallestBufferBytes = 1 << 16;
constexpr int kBatchesBetweenRetries = 1000;

}  // namespace

Arena::Arena(cudaStream_t stream, size_t budget_bytes)
    : stream_(stream), budget_bytes_(static_cast<int64_t>(budget_bytes)) {}

std::span<float> Arena::stage_input(int64_t floats) {
  batches_until_retry_ = std::max(0, batches_until_retry_ - 1);
  end_ = upload_end_ = download_end_ = 0;
  input_ = reserve<float>(floats);
  extend_upload();
  return {reinterpret_cast<float*>(upload_.data.get()), static_cast<size_t>(floats)};
}

void Arena::upload() {
  grow_device();
  grow_pinned(download_, download_end_ - download_begin(), 0);
  check(cudaMemcpyAsync(device_.data.get(), upload_.data.get(), upload_end_, cudaMemcpyHostToDevice,
                        stream_),
        "the upload");
}

void Arena::download_and_wait() {
  check(cudaMemcpyAsync(download_.data.get(), device_.data.get() + download_begin(),
                        download_end_ - download_begin(), cudaMemcpyDeviceToHost, stream_),
        "the download");
  check(cudaStreamSynchronize(stream_), "the batch");
}

int64_t Arena::grown_size(int64_t needed_bytes) const {
  const uint64_t doubled = std::bit_ceil(std::max<uint64_t>(needed_bytes, kSmallestBufferBytes));
  return std::min(static_cast<int64_t>(doubled), budget_bytes_);
}

void Arena::require_room() const {
  const bool refused = batches_until_retry_ > 0 && grown_size(end_) >= refused_bytes_;
  if (end_ <= budget_bytes_ && !refused) return;
  throw BackendError(
      BackendError::Kind::kOutOfMemory,
      fmt::format("a batch needs {} bytes or more of device memory, which is beyond {}", end_,
                  end_ > budget_bytes_ ? "its share of the budget" : "what is free"));
}

void Arena::extend_upload() {
  grow_pinned(upload_, end_, upload_end_);
  upload_end_ = end_;
}

void Arena::grow_pinned(Memory& buffer, int64_t needed_bytes, int64_t kept_bytes) const {
  if (needed_bytes <= buffer.bytes) return;
  const int64_t bytes = grown_size(needed_bytes);
  void* data = nullptr;
  check(cudaHostAlloc(&data, bytes, cudaHostAllocDefault), "allocating pinned memory");
  if (kept_bytes > 0) std::memcpy(data, buffer.data.get(), kept_bytes);
  buffer = {{static_cast<std::byte*>(data), cudaFreeHost}, bytes};
}

void Arena::grow_device() {
  if (end_ <= device_.bytes) return;
  device_ = {};  // first, so that the two never pass the budget together
  const int64_t bytes = grown_size(end_);
  void* data = nullptr;
  const cudaError_t status = cudaMalloc(&data, bytes);
  if (status == cudaErrorMemoryAllocation) {
    refused_bytes_ = bytes;
    batches_until_retry_ = kBatchesBetweenRetries;
  }
  check(status, "allocating device memory");
  device_ = {{static_cast<std::byte*>(data), cudaFree}, bytes};
}

}  // namespace spectrail::cuda
