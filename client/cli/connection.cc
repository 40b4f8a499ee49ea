#include "client/cli/connection.h"

namespace spectrail::cli {

std::unique_ptr<engine::Engine> start_engine(const EngineFlags& flags) {
  require(flags.backend != "cuda", "this build has no CUDA back end; use --backend cpu");
  return std::make_unique<engine::Engine>(flags.thread_count);
}

Connection::Connection(const ConnectionFlags& flags)
    : engine_(flags.server.empty() ? start_engine(flags.engine) : nullptr),
      server_(engine_ ? std::make_unique<rpc::Server>(*engine_, std::nullopt) : nullptr),
      client_(server_ ? Client(server_->channel()) : Client(flags.server)) {
  try {
    info_ = client_.info();
  } catch (const CallError& error) {
    reject("no Spectrail server answers at {}: {}", quote(flags.server), error.what());
  }
}

}  // namespace spectrail::cli
