#pragma once

#include <memory>
#include <string>

#include "client/cpp/client.h"
#include "server/engine/gpu/startup.h"
#include "server/rpc/server.h"

namespace spectrail::cli {

struct EngineFlags {
  engine::BackendChoice backend = engine::BackendChoice::kAuto;
  engine::GpuOptions gpus;
  int thread_count = engine::available_cores();
};

struct ConnectionFlags {
  std::string server;  // if empty, the service runs inside this process
  EngineFlags engine;
};

// Throws Error if the back end is not available.
std::unique_ptr<engine::Engine> start_engine(const EngineFlags& flags, const engine::Log& log);

// A client of a remote server or of a private one. Commands cannot tell which.
class Connection {
 public:
  // Throws Error if the server does not answer.
  explicit Connection(const ConnectionFlags& flags);

  const Client& client() const { return client_; }
  const v1::GetInfoResponse& info() const { return info_; }

 private:
  std::unique_ptr<engine::Engine> engine_;
  std::unique_ptr<rpc::Server> server_;
  Client client_;
  v1::GetInfoResponse info_;
};

}  // namespace spectrail::cli
