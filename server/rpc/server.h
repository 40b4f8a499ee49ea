#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/engine/engine.h"

namespace grpc {
class Channel;
class Server;
class Service;
}  // namespace grpc

namespace spectrail::rpc {

// The gRPC service over an engine, with health and reflection.
class Server {
 public:
  // Without an address it is reachable only through channel(). Throws Error if it cannot listen.
  // The engine must outlive the server.
  Server(engine::Engine& engine, const std::optional<std::string>& listen_address);

  // Turns health off, gives open calls a few seconds, and cancels the rest.
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  // The port that was bound, which is useful when the address asks for port 0.
  int port() const { return port_; }

  // A channel within this process.
  std::shared_ptr<grpc::Channel> channel() const;

 private:
  int port_ = 0;
  std::unique_ptr<grpc::Service> service_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace spectrail::rpc
