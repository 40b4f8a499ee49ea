#include "server/rpc/tls_credentials.h"

#include <grpc/grpc.h>

#include <utility>

namespace spectrail::rpc {

void TlsCredentials::set(const Access& access) {
  const std::scoped_lock lock(mutex_);
  access_ = {access.certificate_chain, access.private_key, access.client_authority};
  is_fetched_ = false;
}

int TlsCredentials::AddPortToServer(const std::string& address, grpc_server* server) {
  grpc_server_credentials* const credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          access_.client_authority.empty()
              ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
              : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY,
          [](void* self, grpc_ssl_server_certificate_config** config) {
            return static_cast<TlsCredentials*>(self)->fetch(*config);
          },
          this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

// gRPC asks before each handshake.
grpc_ssl_certificate_config_reload_status TlsCredentials::fetch(
    grpc_ssl_server_certificate_config*& config) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(is_fetched_, true)) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
  const grpc_ssl_pem_key_cert_pair pair{access_.private_key.c_str(),
                                        access_.certificate_chain.c_str()};
  // gRPC insists on an authority, even where it asks no client for a certificate.
  const std::string& authority =
      access_.client_authority.empty() ? access_.certificate_chain : access_.client_authority;
  config = grpc_ssl_server_certificate_config_create(authority.c_str(), &pair, 1);
  return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
}

}  // namespace spectrail::rpc
