#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/cli/jobs/server_pool.h"
#include "client/cpp/client.h"
#include "server/engine/gpu/startup.h"
#include "server/rpc/server.h"

namespace spectrail::cli {

struct EngineFlags {
  engine::BackendChoice backend = engine::BackendChoice::kAuto;
  engine::GpuOptions gpus;
  int thread_count = engine::available_cores();
  engine::Limits limits;
};

struct ConnectionFlags {
  std::vector<std::string> servers;  // if none, the service runs inside this process
  ClientOptions client;              // its patience is also for when all servers are lost
  EngineFlags engine;
};

// Throws Error if the back end is not available.
std::unique_ptr<engine::Engine> start_engine(const EngineFlags& flags, const engine::Log& log);

// Reaches remote servers or a private one. Commands cannot tell which.
class Connection {
 public:
  // Throws Error if no server answers.
  explicit Connection(const ConnectionFlags& flags);

  // Of all servers together.
  int thread_count() const;

  // As ServerPool::call. Work that a busy server breaks off is repeated too. Thread-safe.
  void call(bool may_repeat, const std::function<void(const Client&)>& work);

 private:
  std::chrono::duration<double> patience_;
  std::unique_ptr<engine::Engine> engine_;
  std::unique_ptr<rpc::Server> server_;
  std::unique_ptr<Client> private_client_;
  std::unique_ptr<ServerPool> pool_;
};

}  // namespace spectrail::cli
