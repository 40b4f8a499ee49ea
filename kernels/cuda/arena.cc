#include "kernels/cuda/arena.h"

#include <algorithm>
#include <bit>

#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

constexpr uint64_t kSmallestBufferBytes = 1 << 16;
constexpr int kBatchesBetweenRetries = 1000;
constexpr uintptr_t kMeasuringDistance = uintptr_t{1} << 44;

// As cudaMalloc aligns: enough for cuFFT, and for whole memory transactions.
int64_t aligned(int64_t bytes) {
  return (bytes + 255) / 256 * 256;
}

}  // namespace

// With a gap, so that no two arrays lie end to end by chance.
int64_t Arena::Region::take(int64_t bytes) {
  const int64_t offset = aligned(end > 0 ? end + 1 : 0);
  if (bytes > 0) end = offset + bytes;
  peak = std::max(peak, end);
  return offset;
}

Arena::Arena(cudaStream_t stream, size_t budget_bytes, Host host)
    : stream_(stream), budget_bytes_(static_cast<int64_t>(budget_bytes)), host_(host) {}

void Arena::begin_measuring() {
  is_measuring_ = true;
  batches_until_retry_ = std::max(0, batches_until_retry_ - 1);
  upload_ = {kMeasuringDistance};
  download_ = {2 * kMeasuringDistance};
  work_ = {3 * kMeasuringDistance};
}

void Arena::begin_filling() {
  const int64_t download_offset = aligned(upload_.peak + 1);
  const int64_t work_offset = aligned(download_offset + download_.peak + 1);
  grow_device(work_offset + work_.peak);
  grow_host(host_upload_, upload_.peak);
  grow_host(host_download_, download_.peak);
  is_measuring_ = false;
  const auto start = reinterpret_cast<uintptr_t>(device_.data.get());
  upload_ = {start};
  download_ = {start + download_offset};
  work_ = {start + work_offset};
}

DeviceArray<const float> Arena::whole() const {
  return {upload_.at<const float>(0), device_.bytes / int64_t{sizeof(float)}};
}

void Arena::upload() {
  check(cudaMemcpyAsync(device_.data.get(), host_upload_.data.get(), upload_.end,
                        cudaMemcpyHostToDevice, stream_),
        "the upload");
}

void Arena::download() {
  if (download_.end == 0) return;
  check(cudaMemcpyAsync(host_download_.data.get(), download_.at<void>(0), download_.end,
                        cudaMemcpyDeviceToHost, stream_),
        "the download");
}

const float* Arena::downloaded(const float* on_device) const {
  const uintptr_t offset = reinterpret_cast<uintptr_t>(on_device) - download_.start;
  if (offset >= static_cast<uintptr_t>(download_.end)) return nullptr;
  return is_measuring_ ? on_device
                       : reinterpret_cast<const float*>(host_download_.data.get() + offset);
}

int64_t Arena::grown_size(int64_t needed_bytes) const {
  const uint64_t doubled = std::bit_ceil(std::max<uint64_t>(needed_bytes, kSmallestBufferBytes));
  return std::min(static_cast<int64_t>(doubled), budget_bytes_);
}

void Arena::grow_host(Memory& buffer, int64_t needed_bytes) const {
  if (needed_bytes <= buffer.bytes) return;
  buffer = {};
  const int64_t bytes = grown_size(needed_bytes);
  if (host_ == Host::kGoesOn) {
    const auto free_pageable = [](void* data) {
      delete[] static_cast<std::byte*>(data);
      return cudaSuccess;
    };
    buffer = {{new std::byte[bytes], {free_pageable}}, bytes};
    return;
  }
  void* data = nullptr;
  check(cudaHostAlloc(&data, bytes, cudaHostAllocDefault), "allocating pinned memory");
  buffer = {{static_cast<std::byte*>(data), {cudaFreeHost}}, bytes};
}

void Arena::grow_device(int64_t needed_bytes) {
  if (needed_bytes <= device_.bytes) return;
  const int64_t bytes = grown_size(needed_bytes);
  if (needed_bytes > budget_bytes_ || (batches_until_retry_ > 0 && bytes >= refused_bytes_)) {
    throw BackendError(
        BackendError::Kind::kOutOfMemory,
        fmt::format("a batch needs {} bytes of device memory, which is beyond {}", needed_bytes,
                    needed_bytes > budget_bytes_ ? "its share of the budget" : "what is free"));
  }
  device_ = {};  // first, so that the two never pass the budget together
  void* data = nullptr;
  const cudaError_t status = cudaMalloc(&data, bytes);
  if (status == cudaErrorMemoryAllocation) {
    refused_bytes_ = bytes;
    batches_until_retry_ = kBatchesBetweenRetries;
  }
  check(status, "allocating device memory");
  device_ = {{static_cast<std::byte*>(data), {cudaFree}}, bytes};
}

}  // namespace spectrail::cuda
