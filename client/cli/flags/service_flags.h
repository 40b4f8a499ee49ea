// The flags of where and how the service runs.
#pragma once

#include "client/cli/commands/commands.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

inline constexpr int kMaxThreads = 4096;

void add_engine_flags(CLI::App& command, dataset::EngineOptions& flags);
void add_client_flags(CLI::App& command, ConnectionFlags& flags);
// Those of a client, and of the service inside its process.
void add_connection_flags(CLI::App& command, ConnectionFlags& flags);
void add_serve_flags(CLI::App& command, ServeFlags& flags);

}  // namespace spectrail::cli
