#pragma once

#include <google/protobuf/message.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>

#include "server/core/messages/responses.h"
#include "server/rpc/gate.h"

namespace spectrail::rpc {

struct Arrival {
  Gate* gate;
  grpc::CallbackServerContext* context;
  std::string_view method;
};

// A unary call is a stream of one message each way, which is the same on the wire. So it too is
// admitted before its message is taken in. Messages stay bytes for gRPC, so that parsing and
// serialising them falls under the memory limit.
using Reactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// What all kinds of call share: their admission, their lifetime, their messages, their stream, and
// finishing exactly once.
class Call : public Reactor, public OpenCall {
 public:
  // The call then owns itself until gRPC is done with it.
  static Reactor* launch(const std::shared_ptr<Call>& call);

  void OnReadDone(bool ok) override;
  void OnWriteDone(bool ok) override;
  void OnCancel() override;
  void OnDone() override;

  Phase phase() const override { return phase_; }
  void check_idle() override;
  void end_as_busy(const Error& error) override;
  void end_as_stopping() override;

 protected:
  explicit Call(Arrival arrival)
      : gate_(arrival.gate), method_(arrival.method), context_(arrival.context) {}

  // Once a message has come, which it should parse().
  virtual void receive() = 0;
  // Starts whatever the stream's queues now allow. The stream is open by then.
  virtual void pump() = 0;

  // Does nothing while a read is in flight.
  void read();
  void parse(google::protobuf::Message& message);
  void write(const google::protobuf::Message& message, bool is_last);
  bool is_writing() const { return is_writing_; }

  // Does work whose memory a client chooses.
  template <class Work>
  auto within_memory(const Work& work) const {
    const engine::MemoryGuard guard = gate_->engine().guard_memory();
    return work();
  }

  // `make_job` comes after the config has been found within the limits.
  void open(const google::protobuf::Message& config,
            const std::function<std::unique_ptr<core::Job>()>& make_job);
  engine::Stream* stream() const { return stream_.get(); }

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

 private:
  using Clock = std::chrono::steady_clock;

  void react(const std::function<void()>& action);
  void start();
  void finish(const grpc::Status& status);
  void mark_finished();

  Gate* gate_;
  const std::string_view method_;
  const Clock::time_point start_ = Clock::now();
  engine::Caller caller_;
  std::shared_ptr<Call> self_;
  std::atomic<Phase> phase_ = Phase::kFirstMessage;  // changes under the lock
  std::mutex mutex_;                                 // guards all below, and the subclass's members
  grpc::CallbackServerContext* context_;             // null once gRPC is done
  std::shared_ptr<engine::Stream> stream_;
  grpc::ByteBuffer request_bytes_;
  grpc::ByteBuffer response_bytes_;
  bool is_reading_ = false;
  bool is_writing_ = false;
  grpc::Status status_;
  Clock::time_point last_activity_ = start_;
  int sample_rate_hz_ = 1;
  double audio_s_ = 0;
};

}  // namespace spectrail::rpc
