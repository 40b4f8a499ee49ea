#include "server/engine/module.h"

#include <dlfcn.h>

#include "kernels/support/error.h"

namespace spectrail::engine {

const void* load_module(const std::filesystem::path& path, const char* entry,
                        std::string_view title) {
  void* const module = dlopen(path.c_str(), RTLD_NOW);
  if (module == nullptr)
    reject("the {} module or a library that it needs does not load: {}", title, dlerror());
  const auto open = reinterpret_cast<const void* (*)(const char*)>(dlsym(module, entry));
  const void* const opened = open != nullptr ? open(SPECTRAIL_VERSION) : nullptr;
  require(opened != nullptr, "{} is not the {} module of Spectrail {}", path.string(), title,
          SPECTRAIL_VERSION);
  return opened;
}

}  // namespace spectrail::engine
