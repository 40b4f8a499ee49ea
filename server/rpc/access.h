// Who may reach the server.
#pragma once

#include <array>
#include <chrono>
#include <climits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace spectrail::rpc {

// For all who bear one token together.
struct TokenQuota {
  int calls = INT_MAX;
  int threads = INT_MAX;
  bool operator==(const TokenQuota&) const = default;
};

struct Token {
  std::string text;
  TokenQuota quota;
  bool operator==(const Token&) const = default;
};

struct Access {
  // In PEM. With a client authority, a client must have a certificate from it.
  std::string certificate_chain;
  std::string private_key;
  std::string client_authority;
  // If there are any, a call must bear one.
  std::vector<Token> tokens;
  // Lets the server listen beyond loopback with neither TLS nor tokens.
  bool is_insecure = false;
  bool operator==(const Access&) const = default;
};

// Throws Error unless the certificates and the key are whole and belong together.
void check_certificates(const Access& access);

struct Validity {
  std::string_view flag;  // of the file
  std::chrono::sys_seconds begin;
  std::chrono::sys_seconds end;
};

// When all of the chain is valid, and when any of the client authorities is.
std::vector<Validity> validity_of(const Access& access);

// Keeps only digests, and takes as long whatever it is shown.
class TokenChecker {
 public:
  struct Bearer {
    std::string name;  // that tells tokens apart; empty if none is needed
    TokenQuota quota;
  };

  explicit TokenChecker(const std::vector<Token>& tokens);

  // By the value of the header "authorization". Nothing if that is not admitted.
  std::optional<Bearer> admit(std::string_view authorization) const;

 private:
  std::vector<std::pair<std::array<unsigned char, 32>, TokenQuota>> quotas_by_digest_;
};

}  // namespace spectrail::rpc
