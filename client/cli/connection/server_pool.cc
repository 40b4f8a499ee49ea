#include "client/cli/connection/server_pool.h"

#include <fmt/format.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <future>
#include <set>
#include <utility>

#include "client/cli/output/console.h"
#include "client/dataset/jobs/stop.h"

namespace spectrail::cli {
namespace {

using namespace std::chrono_literals;

constexpr auto kFirstAnswerTimeout = 10s;
constexpr auto kAnswerTimeout = 2s;
constexpr auto kWatchPeriod = 1s;
// A file that crashes servers must not take them all.
constexpr int kMaxAttempts = 4;

// What is not HOST:PORT, or has no address now, is left to gRPC.
std::set<std::string> addresses_of(const std::string& name) {
  const size_t colon = name.find(':');
  const std::string host = name.substr(0, colon);
  const bool is_plain = colon != std::string::npos && colon + 1 < name.size() &&
                        name.find_first_not_of("0123456789", colon + 1) == std::string::npos;
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  if (!is_plain || host == "localhost" || host == "unix" ||
      getaddrinfo(host.c_str(), nullptr, &hints, &first) != 0)
    return {name};
  std::set<std::string> addresses;
  for (const addrinfo* found = first; found != nullptr; found = found->ai_next) {
    std::array<char, NI_MAXHOST> text{};
    if (getnameinfo(found->ai_addr, found->ai_addrlen, text.data(), text.size(), nullptr, 0,
                    NI_NUMERICHOST) != 0)
      continue;
    const std::string number = text.data();
    addresses.insert((found->ai_family == AF_INET6 ? "[" + number + "]" : number) +
                     name.substr(colon));
  }
  freeaddrinfo(first);
  return addresses;
}

}  // namespace

ServerPool::ServerPool(std::vector<std::string> names, ClientOptions options)
    : names_(std::move(names)), options_(std::move(options)) {
  for (const auto& [name, cause] : look_for_servers(kFirstAnswerTimeout)) {
    const std::string text =
        fmt::format("no Spectrail server answers at {}: {}", quote(name), cause);
    require(thread_count() > 0, "{}{}", text, names_.size() > 1 ? "; nor does any other" : "");
    report("warning", "", text);
  }
  watcher_.emplace(kWatchPeriod, [this] { look_for_servers(kAnswerTimeout); });
}

int ServerPool::thread_count() const {
  const std::scoped_lock lock(mutex_);
  int sum = 0;
  for (const auto& [address, server] : servers_by_address_) sum += server->thread_count;
  return sum;
}

void ServerPool::call(bool may_repeat, const std::function<void(const Client&)>& work) {
  for (int attempt = 1;; ++attempt) {
    const std::shared_ptr<Server> server = acquire();
    const auto give_back = [this](Server* held) { release(*held); };
    const std::unique_ptr<Server, decltype(give_back)> lease(server.get(), give_back);
    try {
      work(server->client);
      return;
    } catch (const CallError& error) {
      if (error.code() == grpc::UNAUTHENTICATED)
        throw dataset::Stop(server->address + ": " + error.what());
      if (!has_lost(*server, error) || !may_repeat) throw;
      require(attempt < kMaxAttempts,
              "{} servers were lost while they worked on it; the last said: {}", attempt,
              error.what());
    }
  }
}

// A certificate has the name, and not the addresses that it stands for.
Client ServerPool::client_for(const std::string& name, const std::string& address) const {
  ClientOptions options = options_;
  if (options.has_tls() && options.server_name.empty() && name != address)
    options.server_name = name.substr(0, name.find(':'));
  return Client(address, options);
}

// Returns why it does not answer, or "".
std::string ServerPool::probe(Server& server, std::chrono::milliseconds timeout) {
  try {
    const int thread_count = std::clamp(server.client.info(timeout).thread_count(), 1, 1 << 16);
    const std::scoped_lock lock(mutex_);
    if (std::exchange(server.was_lost, false)) report("note", server.address, "the server is back");
    server.thread_count = thread_count;
    has_server_.notify_all();
    return "";
  } catch (const CallError& error) {
    return *error.what() != 0 ? error.what() : "it gives no cause";
  }
}

// Asks all that are new or silent at once. Returns the names that have no server, with a cause.
std::map<std::string, std::string> ServerPool::look_for_servers(std::chrono::milliseconds timeout) {
  std::map<std::string, std::set<std::string>> addresses_by_name;
  for (const std::string& name : names_) addresses_by_name[name] = addresses_of(name);

  std::map<std::string, std::shared_future<std::string>> causes_by_address;
  std::unique_lock lock(mutex_);
  for (const auto& [name, addresses] : addresses_by_name) {
    for (const std::string& address : addresses) {
      std::shared_ptr<Server>& server = servers_by_address_[address];
      if (!server) server = std::make_shared<Server>(address, client_for(name, address));
      if (server->thread_count > 0 || causes_by_address.contains(address)) continue;
      causes_by_address[address] =
          std::async(std::launch::async, [=, this] { return probe(*server, timeout); });
    }
  }
  std::erase_if(servers_by_address_, [&](const auto& entry) {
    return entry.second->thread_count == 0 && !causes_by_address.contains(entry.first);
  });
  lock.unlock();

  std::map<std::string, std::string> causes_by_name;
  for (const auto& [name, addresses] : addresses_by_name) {
    const auto is_silent = [&](const std::string& address) {
      return causes_by_address.contains(address) && !causes_by_address[address].get().empty();
    };
    if (!std::ranges::all_of(addresses, is_silent)) continue;
    causes_by_name[name] =
        addresses.empty() ? "it has no address" : causes_by_address[*addresses.begin()].get();
  }
  return causes_by_name;
}

std::shared_ptr<ServerPool::Server> ServerPool::acquire() {
  const auto load_with_one_more = [](const Server& server) {
    return (server.call_count + 1.0) / server.thread_count;
  };
  std::unique_lock lock(mutex_);
  while (true) {
    std::shared_ptr<Server> best;
    for (const auto& [address, server] : servers_by_address_) {
      if (server->thread_count > 0 &&
          (!best || load_with_one_more(*server) < load_with_one_more(*best)))
        best = server;
    }
    if (best) {
      ++best->call_count;
      return best;
    }
    if (std::chrono::steady_clock::now() >= last_loss_ + options_.patience)
      throw dataset::Stop(
          fmt::format("no server has answered for {:g} s", options_.patience.count()));
    has_server_.wait_until(lock, last_loss_ + options_.patience);
  }
}

void ServerPool::release(Server& server) {
  const std::scoped_lock lock(mutex_);
  --server.call_count;
}

bool ServerPool::has_lost(Server& server, const CallError& error) {
  // A broken connection has several codes, some of which a living server gives too.
  const grpc::StatusCode code = error.code();
  const bool is_unclear = code == grpc::UNKNOWN || code == grpc::INTERNAL;
  if (code != grpc::UNAVAILABLE && code != grpc::CANCELLED &&
      (!is_unclear || probe(server, kAnswerTimeout).empty()))
    return false;
  const std::scoped_lock lock(mutex_);
  if (std::exchange(server.thread_count, 0) > 0) {
    server.was_lost = true;
    last_loss_ = std::chrono::steady_clock::now();
    report("warning", server.address,
           fmt::format("the server is lost, and its files will be done again: {}", error.what()));
  }
  return true;
}

}  // namespace spectrail::cli
