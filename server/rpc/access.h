// Who may reach the server.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace spectrail::rpc {

struct Access {
  // In PEM. With a client authority, a client must have a certificate from it.
  std::string certificate_chain;
  std::string private_key;
  std::string client_authority;
  // If there are any, a call must bear one.
  std::vector<std::string> tokens;
  // Lets the server listen beyond loopback with neither TLS nor tokens.
  bool is_insecure = false;
};

// Throws Error unless the certificates and the key are whole and belong together.
void check_certificates(const Access& access);

// Throws Error if the address reaches beyond this machine and nothing guards it.
void check_exposure(const std::string& address, const Access& access);

// Throws Error if something listens there, even on only one of a name's addresses. gRPC would take
// the rest, or replace a Unix socket's file.
void check_unused(const std::string& address);

// Keeps only digests, and takes as long whatever it is shown.
class TokenChecker {
 public:
  explicit TokenChecker(const std::vector<std::string>& tokens);

  // By the value of the header "authorization".
  bool admits(std::string_view authorization) const;

 private:
  std::vector<std::array<unsigned char, 32>> digests_;
};

}  // namespace spectrail::rpc
