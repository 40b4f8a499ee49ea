#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "client/dataset/jobs/local_service.h"

namespace spectrail::cli {

struct ConnectionFlags {
  std::vector<std::string> servers;  // if none, the work is done in this process
  ClientOptions client;              // its patience is also for when all servers are lost
  dataset::EngineOptions engine;
};

// Throws Error if no server answers, or the back end is not available.
std::unique_ptr<dataset::Connection> connect(const ConnectionFlags& flags);

// With the CUDA module's folder, which is ../lib/spectrail as seen from this program.
engine::GpuOptions beside_program(engine::GpuOptions options);

// Empty if the program cannot tell where it is.
std::filesystem::path module_folder();

}  // namespace spectrail::cli
