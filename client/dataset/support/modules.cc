#include "client/dataset/support/modules.h"

#include <mutex>

#include "client/dataset/support/text.h"
#include "kernels/support/error.h"
#include "server/engine/module.h"

namespace spectrail::dataset {
namespace {

std::mutex module_folder_mutex;  // guards the folder
std::filesystem::path known_module_folder;

}  // namespace

void set_module_folder(const std::filesystem::path& folder) {
  const std::scoped_lock lock(module_folder_mutex);
  known_module_folder = folder;
}

const void* load_module(std::string_view title) {
  const std::scoped_lock lock(module_folder_mutex);
  // An empty path would load code from the working directory.
  require(!known_module_folder.empty(), "the {} module's folder is not known", title);
  const std::filesystem::path path =
      known_module_folder / fmt::format("libspectrail_{}.so", lower_case(title));
  std::error_code unknown;
  require(exists(path, unknown), "the {} module is not installed at {}", title, path.string());
  return engine::load_module(path, "spectrail_module", title);
}

}  // namespace spectrail::dataset
