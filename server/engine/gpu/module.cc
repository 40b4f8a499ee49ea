#include "server/engine/gpu/module.h"

#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

namespace spectrail::engine {

namespace {

const char* chosen_module() {
  const char* const path = secure_getenv("SPECTRAIL_CUDA_MODULE");
  return path != nullptr && *path != '\0' ? path : nullptr;
}

}  // namespace

void require_cuda_driver() {
  require(chosen_module() != nullptr || dlopen("libcuda.so.1", RTLD_LAZY) != nullptr,
          "no NVIDIA driver is installed");
}

const GpuRuntime& load_cuda_module(const std::filesystem::path& folder) {
  namespace fs = std::filesystem;
  const char* const chosen = chosen_module();
  const bool is_chosen = chosen != nullptr;
  // An empty path would load code from the working directory.
  require(is_chosen || !folder.empty(),
          "the CUDA module's folder is not known; set SPECTRAIL_CUDA_MODULE");
  const fs::path path = is_chosen ? fs::absolute(chosen) : folder / "libspectrail_cuda.so";
  std::error_code unknown;
  require(fs::exists(path, unknown),
          "there is no CUDA module at {}; building it takes the CUDA Toolkit 13", path.string());

  void* const module = dlopen(path.c_str(), RTLD_NOW);
  if (module == nullptr)
    reject("the CUDA module or a library that it needs does not load: {}", dlerror());
  const auto entry =
      reinterpret_cast<decltype(&spectrail_gpu_runtime)>(dlsym(module, "spectrail_gpu_runtime"));
  const GpuRuntime* const runtime = entry != nullptr ? entry(SPECTRAIL_VERSION) : nullptr;
  if (runtime == nullptr)
    reject("{} is not the CUDA module of Spectrail {}", path.string(), SPECTRAIL_VERSION);
  return *runtime;
}

}  // namespace spectrail::engine
