#include "client/cli/connection/server_pool.h"

#include <fmt/format.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <future>
#include <sstream>
#include <utility>

#include "client/cli/output/console.h"
#include "client/dataset/support/stop.h"
#include "server/rpc/call_record.h"

namespace spectrail::cli {
namespace {

using namespace std::chrono_literals;

constexpr auto kFirstAnswerTimeout = 10s;
constexpr auto kAnswerTimeout = 2s;
constexpr auto kWatchPeriod = 1s;
// A file that crashes servers must not take them all.
constexpr int kMaxLossCount = 4;
constexpr auto kBusyTime = 200ms;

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

// gRPC sees only the name's addresses, and would not find those in the list.
bool is_in_no_proxy(const std::string& host) {
  const char* list = secure_getenv("no_grpc_proxy");
  if (list == nullptr) list = secure_getenv("no_proxy");
  std::istringstream entries(list != nullptr ? list : "");
  for (std::string entry; std::getline(entries >> std::ws, entry, ',');) {
    if (!entry.empty() && host.ends_with(entry)) return true;
  }
  return false;
}

// Otherwise something has answered, and waiting would not change its mind.
bool may_come_up(const CallError& error) {
  const std::string_view text = error.what();
  if (text.find("handshake") != std::string::npos || text.find("Peer name") != std::string::npos)
    return false;
  const grpc::StatusCode code = error.code();
  return code == grpc::UNAVAILABLE || code == grpc::DEADLINE_EXCEEDED || code == grpc::CANCELLED;
}

std::string no_answer(const std::string& name, const CallError& error) {
  return fmt::format("no Spectrail server answers at {}: {}", quote(name),
                     *error.what() != 0 ? error.what() : "it gives no cause");
}

}  // namespace

ServerPool::ServerPool(std::vector<std::string> names, ClientOptions options)
    : names_(std::move(names)), options_(std::move(options)) {
  wait_for_first_server();
  watcher_.emplace(kWatchPeriod, [this] { look_for_servers(kAnswerTimeout); });
}

void ServerPool::wait_for_first_server() {
  Backoff backoff(options_.patience);
  for (bool is_first = true;; is_first = false) {
    // A first look is short, so that the wait is told of at once.
    const bool may_wait = options_.patience.count() > 0;
    const auto failures =
        look_for_servers(is_first && may_wait ? kAnswerTimeout : kFirstAnswerTimeout);
    if (thread_count() > 0 || failures.empty()) {
      for (const auto& [name, error] : failures) report("warning", "", no_answer(name, error));
      return;
    }
    const std::string text = no_answer(failures.begin()->first, failures.begin()->second) +
                             (names_.size() > 1 ? "; nor does any other" : "");
    const bool has_hope =
        std::ranges::any_of(failures, [](const auto& each) { return may_come_up(each.second); });
    if (is_first && may_wait && has_hope) {
      report("note", "",
             fmt::format("waiting up to {:g} s (--server-wait), since {}",
                         options_.patience.count(), text));
    }
    require(has_hope && backoff.pause(), "{}", text);
  }
}

int ServerPool::thread_count() const {
  const std::scoped_lock lock(mutex_);
  int sum = 0;
  for (const auto& [address, server] : servers_by_address_) sum += server->thread_count;
  return sum;
}

void ServerPool::call(const std::function<bool()>& may_repeat,
                      const std::function<void(const Client&)>& work) {
  Servers busy;
  std::string refusal;
  int loss_count = 0;
  while (const std::shared_ptr<Server> server = acquire(busy)) {
    const auto give_back = [this](Server* held) { release(*held); };
    const std::unique_ptr<Server, decltype(give_back)> lease(server.get(), give_back);
    // A server that has gone already must not count against the input.
    if (const auto failure = loss_count > 0 ? probe(*server, kFirstAnswerTimeout) : std::nullopt;
        failure && has_lost(*server, *failure))
      continue;
    try {
      work(server->client);
      set_busy(*server, false);
      return;
    } catch (const CallError& error) {
      if (error.code() == grpc::UNAUTHENTICATED)
        throw dataset::Stop(server->address + ": " + error.what());
      if (!error.is_busy() && !has_lost(*server, error)) throw;
      if (!may_repeat())
        throw dataset::Stop(fmt::format("{}, and a stream cannot be sent twice", error.what()));
      if (error.is_busy()) {
        set_busy(*server, true);
        busy.insert(server);
        refusal = error.what();
      } else if (error.what() != std::string_view(rpc::kStoppingMessage)) {
        require(++loss_count < kMaxLossCount,
                "{} servers were lost while they worked on it; the last said: {}", loss_count,
                error.what());
      }
    }
  }
  throw Error(Fault::kBusy, refusal);
}

// A certificate has the name, and not the addresses that it stands for.
Client ServerPool::client_for(const std::string& name, const std::string& address) const {
  const std::string host = name.substr(0, name.find(':'));
  ClientOptions options = options_;
  options.patience = {};  // the pool tries the others first
  if (name != address && options.has_tls() && options.server_name.empty())
    options.server_name = host;
  if (name != address && is_in_no_proxy(host)) options.uses_proxy = false;
  return Client(address, options);
}

// Returns why it does not answer.
std::optional<CallError> ServerPool::probe(Server& server, std::chrono::milliseconds timeout) {
  try {
    const int thread_count = std::clamp(server.client.info(timeout).thread_count(), 1, 1 << 16);
    const std::scoped_lock lock(mutex_);
    if (std::exchange(server.was_lost, false)) report("note", server.address, "the server is back");
    server.thread_count = thread_count;
    has_server_.notify_all();
    return std::nullopt;
  } catch (const CallError& error) {
    return error;
  }
}

// Asks all that are new or silent at once. Returns the names that have no server, with a cause.
std::map<std::string, CallError> ServerPool::look_for_servers(std::chrono::milliseconds timeout) {
  std::map<std::string, std::set<std::string>> addresses_by_name;
  for (const std::string& name : names_) addresses_by_name[name] = addresses_of(name);

  std::map<std::string, std::shared_future<std::optional<CallError>>> causes_by_address;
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

  std::map<std::string, CallError> causes_by_name;
  for (const auto& [name, addresses] : addresses_by_name) {
    std::vector<CallError> causes;
    for (const std::string& address : addresses) {
      if (!causes_by_address.contains(address)) continue;
      if (const std::optional<CallError>& cause = causes_by_address[address].get())
        causes.push_back(*cause);
    }
    if (causes.size() < addresses.size()) continue;
    causes_by_name.emplace(
        name, causes.empty() ? CallError(grpc::UNAVAILABLE, "it has no address") : causes[0]);
  }
  return causes_by_name;
}

// Null if all that answer are among `busy`.
std::shared_ptr<ServerPool::Server> ServerPool::acquire(const Servers& busy) {
  std::unique_lock lock(mutex_);
  while (true) {
    const auto now = std::chrono::steady_clock::now();
    const auto load_with_one_more = [&](const Server& server) {
      return std::pair(now < server.busy_until, (server.call_count + 1.0) / server.thread_count);
    };
    std::shared_ptr<Server> best;
    bool has_any = false;
    for (const auto& [address, server] : servers_by_address_) {
      if (server->thread_count == 0) continue;
      has_any = true;
      if (!busy.contains(server) &&
          (!best || load_with_one_more(*server) < load_with_one_more(*best)))
        best = server;
    }
    if (best) ++best->call_count;
    if (has_any) return best;
    if (now >= last_loss_ + options_.patience)
      throw dataset::Stop(
          fmt::format("no server has answered for {:g} s", options_.patience.count()));
    has_server_.wait_until(lock, last_loss_ + options_.patience);
  }
}

void ServerPool::set_busy(Server& server, bool is_busy) {
  const std::scoped_lock lock(mutex_);
  server.busy_until = std::chrono::steady_clock::now() + (is_busy ? kBusyTime : 0ms);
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
      (!is_unclear || !probe(server, kAnswerTimeout)))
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
