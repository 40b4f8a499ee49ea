#include "server/rpc/gate.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "server/engine/memory.h"

namespace spectrail::rpc {

Gate::Gate(engine::Engine& engine, const Access& access, CallObserver observer)
    : engine_(&engine), observer_(std::move(observer)) {
  set_tokens(access.tokens);
}

void Gate::set_tokens(const std::vector<Token>& tokens) {
  auto checker = std::make_shared<const TokenChecker>(tokens);
  const std::scoped_lock lock(mutex_);
  tokens_ = std::move(checker);
}

grpc::Status Gate::check_open() const {
  const std::scoped_lock lock(mutex_);
  return is_closed_ ? grpc::Status(grpc::UNAVAILABLE, kStoppingMessage) : grpc::Status::OK;
}

grpc::Status Gate::check(const grpc::CallbackServerContext& context) const {
  TokenChecker::Bearer unused;
  return check(context, unused);
}

grpc::Status Gate::check(const grpc::CallbackServerContext& context,
                         TokenChecker::Bearer& bearer) const {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const TokenChecker> tokens = tokens_;
  lock.unlock();
  const auto header = context.client_metadata().find("authorization");
  const bool has_header = header != context.client_metadata().end();
  std::optional<TokenChecker::Bearer> admitted = tokens->admit(
      has_header ? std::string_view(header->second.data(), header->second.size()) : "");
  if (!admitted) {
    return {grpc::UNAUTHENTICATED, has_header ? "the bearer token is not one of the server's"
                                              : "the server needs a bearer token"};
  }
  bearer = std::move(*admitted);
  return check_open();
}

grpc::Status Gate::enter(grpc::CallbackServerContext& context,
                         const std::shared_ptr<OpenCall>& call, engine::Caller& caller) {
  TokenChecker::Bearer bearer;
  if (grpc::Status refusal = check(context, bearer); !refusal.ok()) return refusal;
  // Without tokens, a client is a host: its address without the port.
  const std::string peer = context.peer();
  caller = {bearer.name.empty() ? peer.substr(0, peer.rfind(':')) : bearer.name, peer,
            bearer.quota.threads};
  const core::Limits& limits = engine_->limits();
  const int64_t most_bytes = most_bytes_for_new_calls(limits);
  const bool is_full =
      engine::used_bytes() > most_bytes && engine::measure_memory(most_bytes) > most_bytes;

  const std::scoped_lock lock(mutex_);
  if (std::ssize(open_calls_) >= limits.calls)
    return status_of(busy_error(limits, &core::Limits::calls, "one more call"), context);
  if (is_full && !open_calls_.empty()) {
    return status_of(busy_error(limits, &core::Limits::memory_mib, "the memory for one more call"),
                     context);
  }
  int& own_count = call_counts_by_client_[caller.client];
  if (own_count >= bearer.quota.calls) {
    return status_of({Fault::kBusy, fmt::format("the server is busy: one more call is over the "
                                                "token's quota of {} (max-calls)",
                                                bearer.quota.calls)},
                     context);
  }
  ++own_count;
  open_calls_.try_emplace(call.get(), entered_count_++, call, caller.client);
  return grpc::Status::OK;
}

void Gate::leave(const OpenCall* call, const CallRecord& record) {
  if (observer_) observer_(record);
  const std::scoped_lock lock(mutex_);
  const auto found = open_calls_.find(call);
  if (found == open_calls_.end()) return;
  const std::string& client = found->second.client;
  if (--call_counts_by_client_[client] == 0) call_counts_by_client_.erase(client);
  open_calls_.erase(found);
  if (open_calls_.empty()) has_emptied_.notify_all();
}

std::vector<std::shared_ptr<OpenCall>> Gate::open_calls() const {
  std::map<int64_t, std::weak_ptr<OpenCall>> calls_by_number;
  std::unique_lock lock(mutex_);
  for (const auto& [key, entry] : open_calls_) calls_by_number[entry.number] = entry.call;
  lock.unlock();
  std::vector<std::shared_ptr<OpenCall>> calls;
  for (const auto& [number, weak] : calls_by_number) {
    if (std::shared_ptr<OpenCall> call = weak.lock()) calls.push_back(std::move(call));
  }
  return calls;
}

size_t Gate::close(std::chrono::milliseconds wait) {
  std::unique_lock lock(mutex_);
  is_closed_ = true;
  has_emptied_.wait_for(lock, wait, [&] { return open_calls_.empty(); });
  return open_calls_.size();
}

Error busy_error(const core::Limits& limits, core::Limit limit, std::string_view what) {
  return {Fault::kBusy, "the server is busy: " + core::over_limit(limits, limit, what)};
}

grpc::Status status_of(const Error& error, grpc::CallbackServerContext& context) {
  context.AddTrailingMetadata("spectrail-code", std::string(code_of(error.fault())));
  if (!error.option().name.empty())
    context.AddTrailingMetadata("spectrail-option", std::string(error.option().name));
  if (error.fault() == Fault::kBusy || error.fault() == Fault::kDiskFull)
    context.AddTrailingMetadata("grpc-retry-pushback-ms", "50");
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
