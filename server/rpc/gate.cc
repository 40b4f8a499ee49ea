#include "server/rpc/gate.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "server/engine/memory.h"

namespace spectrail::rpc {

Gate::Gate(engine::Engine& engine, const Access& access, CallObserver observer)
    : engine_(&engine), tokens_(access.tokens), observer_(std::move(observer)) {}

grpc::Status Gate::check_open() const {
  const std::scoped_lock lock(mutex_);
  return is_closed_ ? grpc::Status(grpc::UNAVAILABLE, "the server is stopping") : grpc::Status::OK;
}

grpc::Status Gate::check(const grpc::CallbackServerContext& context) const {
  const auto header = context.client_metadata().find("authorization");
  const bool has_header = header != context.client_metadata().end();
  if (!tokens_.admits(has_header ? std::string_view(header->second.data(), header->second.size())
                                 : "")) {
    return {grpc::UNAUTHENTICATED, has_header ? "the bearer token is not one of the server's"
                                              : "the server needs a bearer token"};
  }
  return check_open();
}

grpc::Status Gate::enter(grpc::CallbackServerContext& context,
                         const std::shared_ptr<OpenCall>& call) {
  if (grpc::Status refusal = check(context); !refusal.ok()) return refusal;
  const core::Limits& limits = engine_->limits();
  const auto busy = [&](core::Limit limit, std::string_view what) {
    return status_of(
        Error(Fault::kBusy, "the server is busy: " + core::over_limit(limits, limit, what)),
        context);
  };
  const std::scoped_lock lock(mutex_);
  if (std::ssize(open_calls_) >= limits.calls) return busy(&core::Limits::calls, "one more call");
  // What is left goes to the calls that are under way.
  if (!open_calls_.empty() && engine::allocated_bytes() > (limits.memory_mib << 20) / 4 * 3) {
    return busy(&core::Limits::memory_mib, "the memory for one more call");
  }
  open_calls_.emplace(call.get(), call);
  return grpc::Status::OK;
}

void Gate::leave(const OpenCall* call, const CallRecord& record) {
  if (observer_) observer_(record);
  const std::scoped_lock lock(mutex_);
  open_calls_.erase(call);
  if (open_calls_.empty()) has_emptied_.notify_all();
}

void Gate::check_idle_calls() {
  std::vector<std::shared_ptr<OpenCall>> calls;
  {
    const std::scoped_lock lock(mutex_);
    calls.reserve(open_calls_.size());
    for (const auto& [key, call] : open_calls_) calls.push_back(call.lock());
  }
  for (const std::shared_ptr<OpenCall>& call : calls) {
    if (call) call->check_idle();
  }
}

size_t Gate::close(std::chrono::milliseconds wait) {
  std::unique_lock lock(mutex_);
  is_closed_ = true;
  has_emptied_.wait_for(lock, wait, [&] { return open_calls_.empty(); });
  return open_calls_.size();
}

grpc::Status status_of(const Error& error, grpc::CallbackServerContext& context) {
  context.AddTrailingMetadata("spectrail-code", std::string(code_of(error.fault())));
  if (!error.option().name.empty())
    context.AddTrailingMetadata("spectrail-option", std::string(error.option().name));
  if (error.fault() == Fault::kBusy) context.AddTrailingMetadata("grpc-retry-pushback-ms", "50");
  if (error.fault() == Fault::kInvalidArgument) return {grpc::INVALID_ARGUMENT, error.what()};
  return {error.fault() == Fault::kInternal ? grpc::INTERNAL : grpc::RESOURCE_EXHAUSTED,
          error.what()};
}

std::string_view name_of(grpc::StatusCode code) {
  // Without a destructor: a call ends after its answer has gone, when the process may be exiting.
  using Name = std::pair<grpc::StatusCode, std::string_view>;
  static constexpr Name kNames[]{{grpc::OK, "OK"},
                                 {grpc::CANCELLED, "CANCELLED"},
                                 {grpc::INVALID_ARGUMENT, "INVALID_ARGUMENT"},
                                 {grpc::DEADLINE_EXCEEDED, "DEADLINE_EXCEEDED"},
                                 {grpc::RESOURCE_EXHAUSTED, "RESOURCE_EXHAUSTED"},
                                 {grpc::INTERNAL, "INTERNAL"},
                                 {grpc::UNAVAILABLE, "UNAVAILABLE"},
                                 {grpc::UNAUTHENTICATED, "UNAUTHENTICATED"}};
  const Name* const found = std::ranges::find(kNames, code, &Name::first);
  return found != std::end(kNames) ? found->second : "UNKNOWN";
}

}  // namespace spectrail::rpc
