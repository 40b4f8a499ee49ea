#pragma once

#include <grpcpp/support/server_callback.h>

#include <chrono>
#include <memory>
#include <mutex>
#include <new>

#include "server/core/messages/config_limits.h"
#include "server/core/messages/responses.h"
#include "server/rpc/gate.h"

namespace spectrail::rpc {

struct Arrival {
  Gate* gate;
  grpc::CallbackServerContext* context;
  std::string_view method;
};

// What all kinds of call share: their admission, their lifetime, their stream, and finishing
// exactly once.
template <class Reactor>
class Call : public Reactor, public OpenCall {
 public:
  void OnCancel() override {
    react([&] { finish(grpc::Status::CANCELLED); });
  }

  // A worker may still be inside react(), with a reference of its own.
  void OnDone() override {
    const std::shared_ptr<Call> last = std::move(self_);
    std::unique_lock lock(mutex_);
    stream_.reset();
    const bool was_cut_off = status_.ok() && context_->IsCancelled();
    const bool is_late = std::chrono::system_clock::now() >= context_->deadline();
    if (was_cut_off || status_.error_code() == grpc::CANCELLED)
      status_ = {is_late ? grpc::DEADLINE_EXCEEDED : grpc::CANCELLED, ""};
    const CallRecord record{method_,
                            name_of(status_.error_code()),
                            status_.error_message(),
                            context_->peer(),
                            std::chrono::duration<double>(Clock::now() - start_).count(),
                            status_.ok() ? audio_s_ : 0};
    context_ = nullptr;
    lock.unlock();
    gate_->leave(this, record);
  }

  // The call then owns itself until gRPC is done with it.
  static Reactor* launch(const std::shared_ptr<Call>& call) {
    call->self_ = call;
    const grpc::Status admission = call->gate_->enter(*call->context_, call);
    call->react([&] { admission.ok() ? call->start() : call->finish(admission); });
    return call.get();
  }

  void check_idle() override {
    const std::scoped_lock lock(mutex_);
    const core::Limits& limits = gate_->engine().limits();
    const Clock::time_point now = Clock::now();
    if (context_ == nullptr || (!finished_ && stream_ && stream_->is_working()))
      last_activity_ = now;
    if (std::chrono::duration<double>(now - last_activity_).count() <=
        static_cast<double>(limits.idle_s))
      return;
    if (finished_) {
      context_->TryCancel();  // even its status waits behind what the client does not read
    } else {
      finish({grpc::RESOURCE_EXHAUSTED,
              core::over_limit(limits, &core::Limits::idle_s,
                               "the time in which the client neither sent nor read")});
    }
  }

 protected:
  explicit Call(Arrival arrival)
      : gate_(arrival.gate), method_(arrival.method), context_(arrival.context) {}

  virtual void start() = 0;

  // Starts whatever the stream's queues now allow.
  virtual void pump() = 0;

  // Every reaction, from gRPC or from a worker, goes through here. Holding the lock while gRPC
  // operations start is safe, since a server's reactions never run inline; and it is needed, since
  // nothing may start after Finish.
  template <class Action>
  void react(Action action) {
    const std::scoped_lock lock(mutex_);
    last_activity_ = Clock::now();
    try {
      if (!finished_) action();
      if (!finished_) pump();
    } catch (const Error& error) {
      finish(status_of(error, *context_));
    } catch (const std::bad_alloc&) {
      finish(status_of(gate_->engine().explain(std::current_exception()), *context_));
    }
  }

  // Does work whose memory a client chooses.
  template <class Work>
  auto within_memory(Work work) const {
    const engine::MemoryGuard guard = gate_->engine().guard_memory();
    return work();
  }

  // `make_job` comes after the config has been found within the limits.
  template <class MakeJob>
  void open(const google::protobuf::Message& config, MakeJob make_job) {
    core::check_limits(config, gate_->engine().limits());
    stream_ = gate_->engine().open(within_memory(make_job), [weak = std::weak_ptr(self_)] {
      if (const std::shared_ptr<Call> call = weak.lock()) call->react([] {});
    });
  }

  // Moves at least one waiting event, and as many as fit, into the response. False if none waits.
  template <class Response>
  bool take_output(size_t max_bytes, Response& response) {
    const std::vector<core::Event> events = stream_->read(max_bytes);
    within_memory([&] { core::append(events, response); });
    if (response.has_header()) sample_rate_hz_ = response.header().sample_rate_hz();
    if (response.has_summary())
      audio_s_ = static_cast<double>(response.summary().sample_count()) / sample_rate_hz_;
    return !events.empty();
  }

  void finish(const grpc::Status& status) {
    mark_finished();
    status_ = status;
    this->Finish(status);
  }

  void mark_finished() {
    finished_ = true;
    if (stream_) stream_->cancel();
  }

  engine::Stream* stream() const { return stream_.get(); }

  // If the client has sent it.
  bool echo_header(const char* name) {
    if (!context_->client_metadata().contains(name)) return false;
    context_->AddInitialMetadata(name, "1");
    return true;
  }

 private:
  using Clock = std::chrono::steady_clock;

  Gate* gate_;
  const std::string_view method_;
  const Clock::time_point start_ = Clock::now();
  std::shared_ptr<Call> self_;
  std::mutex mutex_;                      // guards all below, and the subclass's members
  grpc::CallbackServerContext* context_;  // null once gRPC is done
  std::shared_ptr<engine::Stream> stream_;
  bool finished_ = false;
  grpc::Status status_;
  Clock::time_point last_activity_ = start_;
  int sample_rate_hz_ = 1;
  double audio_s_ = 0;
};

}  // namespace spectrail::rpc
