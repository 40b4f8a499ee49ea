#pragma once

#include <grpcpp/server_context.h>

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "server/engine/engine.h"
#include "server/rpc/access.h"
#include "server/rpc/call_record.h"

namespace spectrail::rpc {

// A call, as the gate sees it. Thread-safe.
class OpenCall {
 public:
  // In the order of what its client would lose with it.
  enum class Phase { kFirstMessage, kBulk, kLive, kFinished };

  virtual ~OpenCall() = default;
  virtual Phase phase() const = 0;
  // About once a second.
  virtual void check_idle() = 0;
  virtual void end_as_busy(const Error& error) = 0;
  virtual void end_as_stopping() = 0;
};

// Lets calls in, and knows those that are open. Thread-safe.
class Gate {
 public:
  Gate(engine::Engine& engine, const Access& access, CallObserver observer);

  engine::Engine& engine() const { return *engine_; }

  // For the calls that follow.
  void set_tokens(const std::vector<Token>& tokens);

  // Whether the server takes calls.
  grpc::Status check_open() const;
  // Whether it would serve this client at all.
  grpc::Status check(const grpc::CallbackServerContext& context) const;

  // That, and whether there is room. If so, the call counts until it leaves, and `caller` is set.
  grpc::Status enter(grpc::CallbackServerContext& context, const std::shared_ptr<OpenCall>& call,
                     engine::Caller& caller);
  // For every call, let in or not.
  void leave(const OpenCall* call, const CallRecord& record);

  // Oldest first.
  std::vector<std::shared_ptr<OpenCall>> open_calls() const;

  // Refuses new calls, and returns how many are still open after at most that long.
  size_t close(std::chrono::milliseconds wait);

 private:
  struct Entry {
    Entry(int64_t own_number, const std::shared_ptr<OpenCall>& own_call, std::string own_client)
        : number(own_number), call(own_call), client(std::move(own_client)) {}

    int64_t number;
    std::weak_ptr<OpenCall> call;
    std::string client;
    engine::MemoryUser memory_user;
  };

  grpc::Status check(const grpc::CallbackServerContext& context,
                     TokenChecker::Bearer& bearer) const;

  engine::Engine* engine_;
  const CallObserver observer_;

  mutable std::mutex mutex_;  // guards all below; never held while a call is
  std::shared_ptr<const TokenChecker> tokens_;
  std::condition_variable has_emptied_;
  std::map<const OpenCall*, Entry> open_calls_;
  std::map<std::string, int> call_counts_by_client_;
  int64_t entered_count_ = 0;
  bool is_closed_ = false;
};

// Beyond this, what is left of the memory goes to the calls that are under way.
inline int64_t most_bytes_for_new_calls(const core::Limits& limits) {
  return (limits.memory_mib << 20) / 4 * 3;
}

Error busy_error(const core::Limits& limits, core::Limit limit, std::string_view what);

// A busy server also tells the client when to try again.
grpc::Status status_of(const Error& error, grpc::CallbackServerContext& context);

std::string_view name_of(grpc::StatusCode code);

}  // namespace spectrail::rpc
