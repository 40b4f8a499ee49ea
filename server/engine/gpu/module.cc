#include "server/engine/gpu/module.h"

#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

#include "server/engine/module.h"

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
  return *static_cast<const GpuRuntime*>(load_module(path, "spectrail_gpu_runtime", "CUDA"));
}

}  // namespace spectrail::engine
