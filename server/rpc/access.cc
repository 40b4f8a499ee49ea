#include "server/rpc/access.h"

#include <netdb.h>
#include <netinet/in.h>
#include <openssl/crypto.h>
#include <openssl/pem.h>
#include <openssl/sha.h>
#include <strings.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>

#include "kernels/support/error.h"
#include "server/audio/descriptor.h"

namespace spectrail::rpc {
namespace {

std::array<unsigned char, 32> digest_of(std::string_view token) {
  std::array<unsigned char, 32> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

// Null unless the text begins with one. A key with a password counts as none.
template <class T>
std::shared_ptr<T> read_pem(const std::string& text, T* (*read)(BIO*, T**, pem_password_cb*, void*),
                            void (*free)(T*)) {
  const std::unique_ptr<BIO, decltype(&BIO_free)> input(
      BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
  return {read(input.get(), nullptr, [](char*, int, int, void*) { return -1; }, nullptr), free};
}

bool is_unix_socket(std::string_view address) {
  return address.starts_with("unix:") || address.starts_with("unix-abstract:");
}

// None unless it is HOST:PORT.
std::vector<sockaddr_storage> resolve(std::string address) {
  if (address.starts_with("dns:///")) address.erase(0, std::strlen("dns:///"));
  const size_t colon = address.rfind(':');
  if (colon == std::string::npos) return {};
  std::string host = address.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const std::string port = address.substr(colon + 1);
  // The resolver would take a larger one modulo 65,536.
  if (port.empty() || port.size() > 5 ||
      port.find_first_not_of("0123456789") != std::string::npos || std::stoi(port) > 65535)
    return {};
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  if (getaddrinfo(host.c_str(), port.c_str(), &hints, &first) != 0) return {};
  std::vector<sockaddr_storage> places;
  for (const addrinfo* found = first; found != nullptr; found = found->ai_next) {
    std::memcpy(&places.emplace_back(), found->ai_addr, found->ai_addrlen);
  }
  freeaddrinfo(first);
  return places;
}

bool is_loopback(const sockaddr_storage& place) {
  if (place.ss_family == AF_INET)
    return ntohl(reinterpret_cast<const sockaddr_in&>(place).sin_addr.s_addr) >> 24 ==
           IN_LOOPBACKNET;
  return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<const sockaddr_in6&>(place).sin6_addr);
}

bool is_bound(const sockaddr_storage& place) {
  audio::Descriptor trial;
  trial.reset(socket(place.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const int yes = 1;
  setsockopt(trial.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  return bind(trial.get(), reinterpret_cast<const sockaddr*>(&place), sizeof place) != 0 &&
         errno == EADDRINUSE;
}

bool is_listening(std::string_view path) {
  sockaddr_un place{.sun_family = AF_UNIX};
  path.copy(place.sun_path, sizeof place.sun_path - 1);
  audio::Descriptor trial;
  trial.reset(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  return connect(trial.get(), reinterpret_cast<const sockaddr*>(&place), sizeof place) == 0 ||
         errno == EAGAIN;
}

}  // namespace

void check_certificates(const Access& access) {
  if (access.certificate_chain.empty() && access.private_key.empty() &&
      access.client_authority.empty())
    return;
  require(!access.certificate_chain.empty() && !access.private_key.empty(),
          "TLS needs both --tls-cert and --tls-key");
  const auto certificate = read_pem(access.certificate_chain, PEM_read_bio_X509, X509_free);
  const auto key = read_pem(access.private_key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  require(certificate != nullptr, "--tls-cert holds no certificate in PEM");
  require(key != nullptr, "--tls-key holds no private key in PEM, or one with a password");
  require(X509_check_private_key(certificate.get(), key.get()) == 1,
          "--tls-key is not the key of --tls-cert");
  require(access.client_authority.empty() ||
              read_pem(access.client_authority, PEM_read_bio_X509, X509_free),
          "--tls-client-ca holds no certificate in PEM");
}

void check_exposure(const std::string& address, const Access& access) {
  if (is_unix_socket(address)) return;
  const std::vector<sockaddr_storage> places = resolve(address);
  require(!places.empty(),
          "cannot listen on {}: it is neither HOST:PORT with a known host, nor unix:PATH",
          quote(address));
  require(access.is_insecure || !access.certificate_chain.empty() || !access.tokens.empty() ||
              std::ranges::all_of(places, is_loopback),
          "anyone who reaches {} could use the server: give --tls-cert or --token-file, or else "
          "--insecure",
          quote(address));
}

void check_unused(const std::string& address) {
  if (address.starts_with("unix:")) {
    const std::string_view path = std::string_view(address).substr(
        std::strlen(address.starts_with("unix://") ? "unix://" : "unix:"));
    require(!is_listening(path), "cannot listen on {}: the socket is in use", quote(address));
  } else if (!is_unix_socket(address)) {
    require(std::ranges::none_of(resolve(address), is_bound),
            "cannot listen on {}: the port is in use", quote(address));
  }
}

TokenChecker::TokenChecker(const std::vector<std::string>& tokens) : digests_(tokens.size()) {
  std::ranges::transform(tokens, digests_.begin(), digest_of);
}

bool TokenChecker::admits(std::string_view authorization) const {
  constexpr std::string_view kScheme = "Bearer ";
  if (digests_.empty()) return true;
  if (authorization.size() < kScheme.size() ||
      strncasecmp(authorization.data(), kScheme.data(), kScheme.size()) != 0)
    return false;
  const auto shown = digest_of(authorization.substr(kScheme.size()));
  int match_count = 0;
  for (const auto& digest : digests_)
    match_count += static_cast<int>(CRYPTO_memcmp(digest.data(), shown.data(), digest.size()) == 0);
  return match_count > 0;
}

}  // namespace spectrail::rpc
