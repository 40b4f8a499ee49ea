#include "client/cli/connection/connect.h"

#include "client/cli/connection/remote_service.h"
#include "client/cli/output/console.h"

namespace spectrail::cli {

std::unique_ptr<dataset::Connection> connect(const ConnectionFlags& flags) {
  if (!flags.servers.empty()) return connect_remotely(flags.servers, flags.client);
  dataset::EngineOptions options = flags.engine;
  options.gpus = beside_program(options.gpus);
  return dataset::connect_locally(options, report, flags.client.patience);
}

engine::GpuOptions beside_program(engine::GpuOptions options) {
  options.module_folder = module_folder();
  return options;
}

std::filesystem::path module_folder() {
  std::error_code failure;
  const std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", failure);
  return failure ? "" : program.parent_path().parent_path() / "lib/spectrail";
}

}  // namespace spectrail::cli
