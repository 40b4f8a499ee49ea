#pragma once

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <memory>
#include <mutex>
#include <string>

#include "server/rpc/access.h"

namespace spectrail::rpc {

// TLS for one port, with certificates that can be replaced. gRPC's own file watcher would take
// files that do not belong together, and then fail every handshake. It must outlive the server.
class TlsCredentials final : public grpc::ServerCredentials {
 public:
  explicit TlsCredentials(const Access& access) { set(access); }

  // For the connections that follow. Thread-safe.
  void set(const Access& access);

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;
  grpc_ssl_certificate_config_reload_status fetch(grpc_ssl_server_certificate_config*& config);

  std::mutex mutex_;  // guards all below
  Access access_;
  bool is_fetched_ = false;
};

}  // namespace spectrail::rpc
