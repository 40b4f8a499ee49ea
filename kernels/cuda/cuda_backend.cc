#include "kernels/cuda/cuda_backend.h"

#include <algorithm>

#include "kernels/cuda/chain.h"

namespace spectrail::cuda {
namespace {

// Past this a batch only delays its streams: its fixed costs are long since repaid.
constexpr size_t kMaxBatchBytes = size_t{64} << 20;

struct CloseStream {
  void operator()(cudaStream_t stream) const {
    free_between_flights([=] { cudaStreamDestroy(stream); });
  }
};

using OwnedStream = std::unique_ptr<CUstream_st, CloseStream>;

OwnedStream open_stream(int ordinal) {
  check(cudaSetDevice(ordinal), "starting the device");
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return OwnedStream(stream);
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(int ordinal, const GpuLimits& limits)
      : ordinal_(ordinal),
        name_(fmt::format("cuda:{}", ordinal)),
        limits_(limits),
        stream_(open_stream(ordinal)),
        lane_(stream_.get(), limits.memory_bytes, Arena::Host::kWaits) {}

  // So that the members are freed on their own device.
  ~CudaBackend() override { cudaSetDevice(ordinal_); }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;

  std::string_view name() const override { return name_; }

  // A chain's buffers, padded frames and cuFFT's work area take up to 20 times a batch's bytes.
  size_t batch_bytes() const override {
    return std::min(limits_.memory_bytes / 20, kMaxBatchBytes);
  }

  void run(std::span<Graph* const> graphs) override {
    if (std::ranges::all_of(graphs, [](Graph* graph) { return graph->calls.empty(); })) return;
    std::shared_lock<std::shared_mutex> flight;
    try {
      check(cudaSetDevice(ordinal_), "selecting the device");
      lay_out_graphs(lane_, graphs);
      flight = begin_flight();
      queue_batch(lane_);
      wait();
    } catch (const BackendError& error) {
      if (error.kind() == BackendError::Kind::kLost) throw;
      if (!flight) flight = begin_flight();
      settle_after(error);
      throw;
    }
  }

 private:
  void wait() {
    if (!wait_for(stream_.get(), limits_.wait)) throw_hang(limits_.wait);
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
  Lane lane_;
};

class QueueingBackend final : public Backend {
 public:
  QueueingBackend(int ordinal, cudaStream_t stream)
      : ordinal_(ordinal),
        name_(fmt::format("cuda:{}", ordinal)),
        lane_(stream, INT64_MAX, Arena::Host::kGoesOn) {}

  ~QueueingBackend() override { cudaSetDevice(ordinal_); }
  QueueingBackend(const QueueingBackend&) = delete;
  QueueingBackend& operator=(const QueueingBackend&) = delete;

  std::string_view name() const override { return name_; }
  size_t batch_bytes() const override { return kMaxBatchBytes; }

  void run(std::span<Graph* const> graphs) override {
    check(cudaSetDevice(ordinal_), "selecting the device");
    lay_out_graphs(lane_, graphs);
    queue_batch(lane_);
  }

 private:
  int ordinal_;
  std::string name_;
  Lane lane_;
};

}  // namespace

std::unique_ptr<Backend> make_backend_on(int ordinal, cudaStream_t stream) {
  return std::make_unique<QueueingBackend>(ordinal, stream);
}

std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits) {
  return std::make_unique<CudaBackend>(ordinal, limits);
}

}  // namespace spectrail::cuda
