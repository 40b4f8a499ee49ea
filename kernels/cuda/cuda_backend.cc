#include "kernels/cuda/cuda_backend.h"

#include <nvtx3/nvToolsExt.h>

#include <algorithm>

#include "kernels/cuda/stages.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

// Shows in Nsight Systems, and costs a branch when no profiler is attached.
class ProfilerRange {
 public:
  explicit ProfilerRange(const char* name) { nvtxRangePushA(name); }
  ~ProfilerRange() { nvtxRangePop(); }
  ProfilerRange(const ProfilerRange&) = delete;
  ProfilerRange& operator=(const ProfilerRange&) = delete;
};

using OwnedStream = std::unique_ptr<CUstream_st, decltype(&cudaStreamDestroy)>;

OwnedStream open_stream(int ordinal) {
  check(cudaSetDevice(ordinal), "starting the device");
  // By default a waiting thread spins, on a core that could be decoding.
  check(cudaSetDeviceFlags(cudaDeviceScheduleBlockingSync), "setting the device's flags");
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return {stream, cudaStreamDestroy};
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(int ordinal, size_t budget_bytes)
      : ordinal_(ordinal),
        name_(fmt::format("cuda:{}", ordinal)),
        budget_bytes_(budget_bytes),
        stream_(open_stream(ordinal)),
        lane_(stream_.get(), budget_bytes) {}

  // So that the members are freed on their own device.
  ~CudaBackend() override { cudaSetDevice(ordinal_); }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;

  std::string_view name() const override { return name_; }

  // Padded frames, spectra and cuFFT's work area take up to 20 times a usual batch's input and
  // output. Past 32 MiB a batch only delays its streams: its fixed costs are long since repaid.
  size_t batch_bytes() const override { return std::min(budget_bytes_ / 20, size_t{32} << 20); }

  std::span<float> input(const RaggedBatch& batch) override {
    return on_device("input", batch, [&] { return lane_.arena.stage_input(batch.input_floats()); });
  }

  FeatureRows analyze_frames(const SpectralPlan& plan, const RaggedBatch& batch) override {
    return on_device("analyze_frames", batch,
                     [&] { return cuda::analyze_frames(lane_, plan, batch); });
  }

  FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                            std::span<const float> clip_maxima) override {
    return on_device("floor_log_mel", batch,
                     [&] { return cuda::floor_log_mel(lane_, plan, batch, clip_maxima); });
  }

  std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                     const RaggedBatch& batch) override {
    return on_device("overlap_add", batch, [&] { return cuda::overlap_add(lane_, plan, batch); });
  }

  std::span<const float> analyze_bands(const BandPlan& plan, const RaggedBatch& batch,
                                       std::span<const BandFilter> filters) override {
    return on_device("analyze_bands", batch,
                     [&] { return cuda::analyze_bands(lane_, plan, batch, filters); });
  }

  std::span<const float> synthesize_bands(const BandPlan& plan, const RaggedBatch& batch,
                                          std::span<const BandFilter> filters) override {
    return on_device("synthesize_bands", batch,
                     [&] { return cuda::synthesize_bands(lane_, plan, batch, filters); });
  }

  std::span<const float> convolve(const ConvolutionPlan& plan, const RaggedBatch& batch) override {
    return on_device("convolve", batch, [&] { return cuda::convolve(lane_, plan, batch); });
  }

  std::span<const float> griffin_lim(const GriffinLimPlan& plan, const RaggedBatch& batch,
                                     std::span<const ClipPlace> places) override {
    return on_device("griffin_lim", batch,
                     [&] { return cuda::griffin_lim(lane_, plan, batch, places); });
  }

  std::span<const float> compute_rows(const RowPlan& plan, const RaggedBatch& batch) override {
    return on_device("compute_rows", batch, [&] { return cuda::compute_rows(lane_, plan, batch); });
  }

 private:
  template <class Action>
  std::invoke_result_t<Action> on_device(const char* label, const RaggedBatch& batch,
                                         Action action) {
    if (batch.row_count() == 0) return {};  // an empty grid is an error
    const ProfilerRange range(label);
    try {
      check(cudaSetDevice(ordinal_), "selecting the device");
      return action();
    } catch (const BackendError& error) {
      if (error.kind() != BackendError::Kind::kLost) settle_after(error);
      throw;
    }
  }

  // Queued copies must end before the buffers are used again. Waiting also uncovers a sticky error
  // behind one of cuFFT's, which does not say.
  void settle_after(const BackendError& error) const {
    cudaGetLastError();
    const cudaError_t status = cudaStreamSynchronize(stream_.get());
    if (status == cudaSuccess) return;
    throw BackendError(
        BackendError::Kind::kLost,
        fmt::format("{}, and then CUDA reported: {}", error.what(), cudaGetErrorString(status)));
  }

  int ordinal_;
  std::string name_;
  size_t budget_bytes_;
  OwnedStream stream_;
  Lane lane_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(int ordinal, size_t memory_budget_bytes) {
  return std::make_unique<CudaBackend>(ordinal, memory_budget_bytes);
}

}  // namespace spectrail::cuda
