#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "server/engine/ticker.h"

namespace spectrail::cli {

// Shares calls among servers, which may come and go. Thread-safe.
class ServerPool {
 public:
  // A name stands for all of its addresses. Throws Error unless some server answers now.
  ServerPool(std::vector<std::string> names, ClientOptions options);

  // Of the servers that answer.
  int thread_count() const;

  // Gives `work` the least busy server and, if that is lost meanwhile, another. Throws Stop once
  // none has answered for as long as the patience.
  void call(bool may_repeat, const std::function<void(const Client&)>& work);

 private:
  struct Server {
    std::string address;
    Client client;
    int thread_count = 0;  // 0 while it does not answer
    int call_count = 0;
    bool was_lost = false;
  };

  Client client_for(const std::string& name, const std::string& address) const;
  std::string probe(Server& server, std::chrono::milliseconds timeout);
  std::map<std::string, std::string> look_for_servers(std::chrono::milliseconds timeout);
  std::shared_ptr<Server> acquire();
  void release(Server& server);
  bool has_lost(Server& server, const CallError& error);

  const std::vector<std::string> names_;
  const ClientOptions options_;

  mutable std::mutex mutex_;  // guards all below but the watcher, and each server's counts
  std::condition_variable has_server_;
  std::map<std::string, std::shared_ptr<Server>> servers_by_address_;
  std::chrono::steady_clock::time_point last_loss_;
  std::optional<engine::Ticker> watcher_;
};

}  // namespace spectrail::cli
