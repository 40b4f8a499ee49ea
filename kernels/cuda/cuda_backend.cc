#include "kernels/cuda/cuda_backend.h"

#include <algorithm>

#include "kernels/cuda/chain.h"

namespace spectrail::cuda {
namespace {

using OwnedStream = std::unique_ptr<CUstream_st, decltype(&cudaStreamDestroy)>;

OwnedStream open_stream(int ordinal) {
  check(cudaSetDevice(ordinal), "starting the device");
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return {stream, cudaStreamDestroy};
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(int ordinal, const GpuLimits& limits)
      : ordinal_(ordinal),
        name_(fmt::format("cuda:{}", ordinal)),
        limits_(limits),
        stream_(open_stream(ordinal)),
        lane_(std::make_unique<Lane>(stream_.get(), limits.memory_bytes)) {}

  // So that the members are freed on their own device.
  ~CudaBackend() override { cudaSetDevice(ordinal_); }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;

  std::string_view name() const override { return name_; }

  // A chain's buffers, padded frames and cuFFT's work area take up to 20 times a batch's bytes.
  // Past 64 MiB a batch only delays its streams: its fixed costs are long since repaid.
  size_t batch_bytes() const override {
    return std::min(limits_.memory_bytes / 20, size_t{64} << 20);
  }

  void run(std::span<Graph* const> graphs) override {
    if (!lane_) throw BackendError(BackendError::Kind::kLost, "the GPU hangs");
    try {
      check(cudaSetDevice(ordinal_), "selecting the device");
      queue_graphs(*lane_, graphs);
      wait();
    } catch (const BackendError& error) {
      if (error.kind() != BackendError::Kind::kLost) settle_after(error);
      throw;
    }
  }

 private:
  void wait() {
    if (wait_for(stream_.get(), limits_.wait)) return;
    // Freeing would wait for the device, which may also still write to the buffers.
    static_cast<void>(lane_.release());
    static_cast<void>(stream_.release());
    throw BackendError(BackendError::Kind::kLost,
                       fmt::format("a batch did not end within {} s",
                                   static_cast<double>(limits_.wait.count()) / 1000));
  }

  // Queued copies must end before the buffers are used again. Waiting also uncovers a sticky error
  // behind one of cuFFT's, which does not say.
  void settle_after(const BackendError& error) {
    cudaGetLastError();
    try {
      wait();
    } catch (const BackendError& second) {
      throw BackendError(BackendError::Kind::kLost,
                         fmt::format("{}, and then {}", error.what(), second.what()));
    }
  }

  int ordinal_;
  std::string name_;
  GpuLimits limits_;
  OwnedStream stream_;
  std::unique_ptr<Lane> lane_;  // null once the device hangs
};

}  // namespace

std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits) {
  return std::make_unique<CudaBackend>(ordinal, limits);
}

}  // namespace spectrail::cuda
