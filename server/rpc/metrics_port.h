#pragma once

#include <chrono>
#include <functional>
#include <list>
#include <string>
#include <thread>

#include "server/audio/descriptor.h"

namespace spectrail::rpc {

// Answers GET /metrics over HTTP. One thread serves all connections, so that idle ones hold up no
// other, as they would with a thread for each.
class MetricsPort {
 public:
  // Throws Error if it cannot listen.
  MetricsPort(const std::string& address, std::function<std::string()> make_page);
  ~MetricsPort();

  int port() const { return port_; }

 private:
  struct Connection {
    audio::Descriptor socket;
    std::chrono::steady_clock::time_point deadline;
    std::string request;
    std::string unsent;
  };

  void serve();
  void accept_from(const audio::Descriptor& listener);
  bool advance(Connection& connection) const;
  std::string response_to(std::string_view request) const;

  const std::function<std::string()> make_page_;
  int port_ = 0;
  std::list<audio::Descriptor> listeners_;
  audio::Descriptor stop_event_;
  std::list<Connection> connections_;  // oldest first
  std::jthread thread_;
};

}  // namespace spectrail::rpc
