#pragma once

#include <grpcpp/server_context.h>

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>

#include "server/engine/engine.h"
#include "server/rpc/access.h"
#include "server/rpc/call_record.h"

namespace spectrail::rpc {

// A call, as the gate sees it.
class OpenCall {
 public:
  virtual ~OpenCall() = default;
  // About once a second.
  virtual void check_idle() = 0;
};

// Lets calls in, and knows those that are open. Thread-safe.
class Gate {
 public:
  Gate(engine::Engine& engine, const Access& access, CallObserver observer);

  engine::Engine& engine() const { return *engine_; }

  // Whether the server takes calls.
  grpc::Status check_open() const;
  // Whether it would serve this client at all.
  grpc::Status check(const grpc::CallbackServerContext& context) const;

  // That, and whether there is room. If so, the call counts until it leaves.
  grpc::Status enter(grpc::CallbackServerContext& context, const std::shared_ptr<OpenCall>& call);
  // For every call, let in or not.
  void leave(const OpenCall* call, const CallRecord& record);

  void check_idle_calls();

  // Refuses new calls, and returns how many are still open after at most that long.
  size_t close(std::chrono::milliseconds wait);

 private:
  engine::Engine* engine_;
  const TokenChecker tokens_;
  const CallObserver observer_;

  mutable std::mutex mutex_;  // guards all below; never held while a call is
  std::condition_variable has_emptied_;
  std::map<const OpenCall*, std::weak_ptr<OpenCall>> open_calls_;
  bool is_closed_ = false;
};

// A busy server also tells the client when to try again.
grpc::Status status_of(const Error& error, grpc::CallbackServerContext& context);

std::string_view name_of(grpc::StatusCode code);

}  // namespace spectrail::rpc
