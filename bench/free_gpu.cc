// A CUDA module whose device costs nothing, for gpu_host.py. The back end's own host code runs
// against the simulator, which is told to do no work. The CPU back end then writes what the
// download would have brought, and its time counts as the device's. The simulator's own kernels
// would take a hundred times as long as the host, and drown its share.
#include <dlfcn.h>

#include <algorithm>
#include <functional>

#include "kernels/backend/gpu_runtime.h"
#include "kernels/backend/graph.h"
#include "kernels/cpu/cpu_backend.h"

namespace spectrail {
namespace {

template <class Function>
Function* from_simulator(const char* name) {
  static void* const module = dlopen(SPECTRAIL_SIMULATOR, RTLD_NOW);
  return reinterpret_cast<Function*>(dlsym(module, name));
}

class FreeBackend final : public Backend {
 public:
  explicit FreeBackend(std::unique_ptr<Backend> gpu) : gpu_(std::move(gpu)) {}

  std::string_view name() const override { return gpu_->name(); }
  size_t batch_bytes() const override { return gpu_->batch_bytes(); }

  void run(std::span<Graph* const> graphs) override {
    static const auto as_device =
        from_simulator<void(const std::function<void()>&)>("sim_as_device");
    gpu_->run(graphs);
    as_device([&] {
      for (Graph* const graph : graphs) compute(*graph);
    });
  }

 private:
  void compute(Graph& graph) {
    const std::vector<Result> downloaded = graph.results;
    cpu_->run(std::array{&graph});
    for (auto own = graph.results.begin(); const Result& result : downloaded) {
      if (own->data != result.data)
        std::copy_n(own->data, result.piece.count, const_cast<float*>(result.data));
      *own++ = result;
    }
  }

  std::unique_ptr<Backend> gpu_;
  std::unique_ptr<Backend> cpu_ = make_cpu_backend();
};

class FreeRuntime final : public GpuRuntime {
 public:
  explicit FreeRuntime(const GpuRuntime* simulated) : simulated_(simulated) {}

  std::string versions() const override { return simulated_->versions(); }
  std::vector<GpuDevice> devices() const override { return simulated_->devices(); }
  size_t free_memory_bytes(int ordinal) const override {
    return simulated_->free_memory_bytes(ordinal);
  }
  std::unique_ptr<Backend> make_backend(int ordinal, const GpuLimits& limits) const override {
    return std::make_unique<FreeBackend>(simulated_->make_backend(ordinal, limits));
  }
  std::unique_ptr<Backend> make_backend_on(int /*ordinal*/, uintptr_t /*stream*/) const override {
    throw BackendError(BackendError::Kind::kFailed, "this module takes no tensors");
  }

 private:
  const GpuRuntime* simulated_;
};

}  // namespace
}  // namespace spectrail

const spectrail::GpuRuntime* spectrail_gpu_runtime(const char* program_version) {
  static const spectrail::FreeRuntime runtime(
      spectrail::from_simulator<decltype(spectrail_gpu_runtime)>("spectrail_gpu_runtime")(
          program_version));
  return &runtime;
}
