#include "server/rpc/metrics_port.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <array>
#include <cerrno>
#include <vector>

#include "kernels/support/error.h"
#include "server/rpc/addresses.h"

namespace spectrail::rpc {
namespace {

constexpr size_t kMaxConnections = 128;  // a newcomer then takes the oldest one's place
constexpr size_t kMaxRequestBytes = 16 << 10;
constexpr std::chrono::seconds kConnectionTime{30};

in_port_t& port_in(sockaddr_storage& place) {
  return place.ss_family == AF_INET ? reinterpret_cast<sockaddr_in&>(place).sin_port
                                    : reinterpret_cast<sockaddr_in6&>(place).sin6_port;
}

// Also tells `place` the port that was bound.
bool listen_on(sockaddr_storage& place, audio::Descriptor& listener) {
  listener.reset(socket(place.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  const int yes = 1;
  setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  socklen_t size = sizeof place;
  auto* const name = reinterpret_cast<sockaddr*>(&place);
  return bind(listener.get(), name, size) == 0 && listen(listener.get(), SOMAXCONN) == 0 &&
         getsockname(listener.get(), name, &size) == 0;
}

}  // namespace

MetricsPort::MetricsPort(const std::string& address, std::function<std::string()> make_page)
    : make_page_(std::move(make_page)) {
  check_unused(address);
  for (sockaddr_storage place : resolve(address)) {
    if (port_ != 0) port_in(place) = htons(port_);
    if (listen_on(place, listeners_.emplace_back())) {
      port_ = ntohs(port_in(place));
    } else {
      listeners_.pop_back();
    }
  }
  require(!listeners_.empty(),
          "cannot listen on {} for metrics: that is not HOST:PORT on this machine", quote(address));
  stop_event_.reset(eventfd(0, EFD_CLOEXEC));
  thread_ = std::jthread([this] { serve(); });
}

MetricsPort::~MetricsPort() {
  eventfd_write(stop_event_.get(), 1);
}

void MetricsPort::serve() {
  while (true) {
    std::vector<pollfd> waits{{stop_event_.get(), POLLIN}};
    for (const audio::Descriptor& listener : listeners_) waits.push_back({listener.get(), POLLIN});
    for (const Connection& each : connections_)
      waits.push_back(
          {each.socket.get(), static_cast<short>(each.unsent.empty() ? POLLIN : POLLOUT)});
    poll(waits.data(), waits.size(), connections_.empty() ? -1 : 1000);
    if (waits[0].revents != 0) return;
    for (auto at = connections_.begin(); at != connections_.end();)
      at = advance(*at) ? std::next(at) : connections_.erase(at);
    for (const audio::Descriptor& listener : listeners_) accept_from(listener);
  }
}

void MetricsPort::accept_from(const audio::Descriptor& listener) {
  const int accepted = accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
  // The listener stays ready, and would be polled without a pause.
  if (accepted < 0 && errno != EAGAIN) std::this_thread::sleep_for(std::chrono::milliseconds(10));
  if (accepted < 0) return;
  if (connections_.size() >= kMaxConnections) connections_.pop_front();
  Connection& connection = connections_.emplace_back();
  connection.socket.reset(accepted);
  connection.deadline = std::chrono::steady_clock::now() + kConnectionTime;
}

// Returns whether the connection goes on.
bool MetricsPort::advance(Connection& connection) const {
  const int socket = connection.socket.get();
  if (std::chrono::steady_clock::now() > connection.deadline) return false;
  if (connection.unsent.empty()) {
    std::array<char, 4096> bytes{};
    const ssize_t count = recv(socket, bytes.data(), bytes.size(), 0);
    if (count <= 0) return count < 0 && errno == EAGAIN;
    const std::string& request = connection.request.append(bytes.data(), count);
    if (request.find("\r\n\r\n") == std::string::npos && request.find("\n\n") == std::string::npos)
      return request.size() < kMaxRequestBytes;
    connection.unsent = response_to(request);
  }
  const ssize_t count =
      send(socket, connection.unsent.data(), connection.unsent.size(), MSG_NOSIGNAL);
  return count < 0 ? errno == EAGAIN : !connection.unsent.erase(0, count).empty();
}

std::string MetricsPort::response_to(std::string_view request) const {
  const bool is_found = request.starts_with("GET /metrics ") ||
                        request.starts_with("GET /metrics?") ||
                        request.starts_with("GET /metrics/");
  const std::string page = is_found ? make_page_() : "Only GET /metrics is served here.\n";
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
      "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
      is_found ? "200 OK" : "404 Not Found", page.size(), page);
}

}  // namespace spectrail::rpc
