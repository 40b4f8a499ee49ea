#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "server/engine/engine.h"
#include "server/rpc/access.h"
#include "server/rpc/call_record.h"

namespace grpc {
class Channel;
}

namespace spectrail::rpc {

// The gRPC service over an engine, with health and reflection.
class Server {
 public:
  // Without an address it is reachable only through channel(). Throws Error if it cannot or may not
  // listen. The engine must outlive the server.
  Server(engine::Engine& engine, const std::optional<std::string>& listen_address,
         const Access& access = {}, CallObserver observer = {});

  // Ends the calls that are still open.
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  // The port that was bound, which is useful when the address asks for port 0.
  int port() const { return port_; }

  // Replaces the certificates and tokens for new connections and calls. It must have the same kinds
  // as before. Throws Error, and changes nothing, if they are not whole.
  void set_access(const Access& access);

  // Opens a plain port with only health and GetInfo, for probes that have neither TLS nor a token.
  // Returns the port that was bound.
  int serve_health(const std::string& address);

  // A channel within this process.
  std::shared_ptr<grpc::Channel> channel() const;

  // Turns health off and refuses new calls. Returns how many are open after at most that long.
  size_t drain(std::chrono::milliseconds wait);

 private:
  struct Parts;

  int port_ = 0;
  std::unique_ptr<Parts> parts_;
};

// gRPC's own messages, such as of failed handshakes, otherwise go straight to standard error.
void redirect_grpc_log(void (*log)(std::string_view text));

}  // namespace spectrail::rpc
