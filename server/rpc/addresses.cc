#include "server/rpc/addresses.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/un.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "kernels/support/error.h"
#include "server/audio/descriptor.h"

namespace spectrail::rpc {
namespace {

bool is_unix_socket(std::string_view address) {
  return address.starts_with("unix:") || address.starts_with("unix-abstract:");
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

}  // namespace spectrail::rpc
