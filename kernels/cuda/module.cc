// The module's entry point.
#include "kernels/backend/gpu_runtime.h"
#include "kernels/cuda/cuda_backend.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

std::string cuda_version(int number) {
  return number == 0 ? "none" : fmt::format("{}.{}", number / 1000, number % 1000 / 10);
}

int driver_version() {
  int number = 0;
  cudaDriverGetVersion(&number);
  return number;
}

class CudaRuntime final : public GpuRuntime {
 public:
  std::string versions() const override {
    int fft = 0;
    cufftGetVersion(&fft);
    return fmt::format("driver's CUDA {}, runtime {}, cuFFT {}.{}.{}",
                       cuda_version(driver_version()), cuda_version(CUDART_VERSION), fft / 1000,
                       fft % 1000 / 100, fft % 100);
  }

  std::vector<GpuDevice> devices() const override {
    int count = 0;  // left unwritten on failure
    const cudaError_t status = cudaGetDeviceCount(&count);
    // That status means an old driver and no driver alike.
    if (status == cudaErrorInsufficientDriver) explain_driver();
    if (status != cudaErrorNoDevice) check(status, "counting the devices");
    if (count == 0) throw BackendError(BackendError::Kind::kFailed, "no CUDA device is visible");

    std::vector<GpuDevice> found;
    for (int ordinal = 0; ordinal < count; ++ordinal) {
      cudaDeviceProp properties{};
      check(cudaGetDeviceProperties(&properties, ordinal), "reading a device's properties");
      found.push_back({ordinal, properties.name, 10 * properties.major + properties.minor,
                       properties.totalGlobalMem});
    }
    return found;
  }

  size_t free_memory_bytes(int ordinal) const override {
    size_t free = 0;
    size_t total = 0;
    check(cudaSetDevice(ordinal), "starting the device");
    check(cudaMemGetInfo(&free, &total), "reading the free memory");
    return free;
  }

  std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits) const override {
    return cuda::make_backend(ordinal, limits);
  }

  std::unique_ptr<Backend> make_backend_on(int ordinal, uintptr_t stream) const override {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    return cuda::make_backend_on(ordinal, reinterpret_cast<cudaStream_t>(stream));
  }

 private:
  [[noreturn]] static void explain_driver() {
    const int version = driver_version();
    throw BackendError(
        BackendError::Kind::kFailed,
        version == 0
            ? "no NVIDIA driver is installed"
            : fmt::format("the NVIDIA driver is too old: it supports CUDA {}, and {} is needed",
                          cuda_version(version), CUDART_VERSION / 1000));
  }
};

}  // namespace
}  // namespace spectrail::cuda

const spectrail::GpuRuntime* spectrail_gpu_runtime(const char* program_version) {
  static const spectrail::cuda::CudaRuntime runtime;
  return std::string_view(program_version) == SPECTRAIL_VERSION ? &runtime : nullptr;
}
