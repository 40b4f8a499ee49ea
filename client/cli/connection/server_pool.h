#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "server/engine/ticker.h"

namespace spectrail::cli {

// Shares calls among servers, which may come and go. Thread-safe.
class ServerPool {
 public:
  // A name stands for all of its addresses. Waits for some server to answer, for as long as the
  // patience, and otherwise throws Error.
  ServerPool(std::vector<std::string> names, ClientOptions options);

  // Of the servers that answer.
  int thread_count() const;

  // Gives `work` the least busy server and, if that is busy or lost, another, for as long as it
  // `may_repeat`. Throws an Error of Fault::kBusy once all have been busy, and Stop once none has
  // answered for as long as the patience.
  void call(const std::function<bool()>& may_repeat,
            const std::function<void(const Client&)>& work);

 private:
  struct Server {
    std::string address;
    Client client;
    int thread_count = 0;  // 0 while it does not answer
    int call_count = 0;
    bool was_lost = false;
    std::chrono::steady_clock::time_point busy_until;  // others come first till then
  };
  using Servers = std::set<std::shared_ptr<Server>>;

  Client client_for(const std::string& name, const std::string& address) const;
  void wait_for_first_server();
  std::optional<CallError> probe(Server& server, std::chrono::milliseconds timeout);
  std::map<std::string, CallError> look_for_servers(std::chrono::milliseconds timeout);
  std::shared_ptr<Server> acquire(const Servers& busy);
  void set_busy(Server& server, bool is_busy);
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
