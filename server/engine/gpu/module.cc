#include "server/engine/gpu/module.h"

#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

namespace spectrail::engine {
namespace {

namespace fs = std::filesystem;

fs::path usual_module_path() {
  std::error_code failure;
  const fs::path program = fs::read_symlink("/proc/self/exe", failure);
  // An empty path would load code from the working directory.
  require(!failure, "the CUDA module cannot be found without /proc; set SPECTRAIL_CUDA_MODULE");
  return program.parent_path().parent_path() / "lib/spectrail/libspectrail_cuda.so";
}

}  // namespace

const GpuRuntime& load_cuda_module() {
  const char* const chosen = secure_getenv("SPECTRAIL_CUDA_MODULE");
  const fs::path path =
      chosen == nullptr || *chosen == '\0' ? usual_module_path() : fs::absolute(chosen);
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
