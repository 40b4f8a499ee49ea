// The reactors move messages between gRPC and a Stream. They never block, and know nothing of
// features: `Input` (see requests.h) reads the requests.
#pragma once

#include <grpcpp/support/server_callback.h>

#include <memory>
#include <mutex>
#include <new>

#include "server/engine/engine.h"
#include "server/engine/task_job.h"
#include "server/rpc/responses.h"

namespace spectrail::rpc {

inline constexpr int kMaxUnaryBytes = 64 << 20;

inline grpc::StatusCode status_code(Fault fault) {
  switch (fault) {
    case Fault::kInvalidArgument:
      return grpc::StatusCode::INVALID_ARGUMENT;
    case Fault::kResourceExhausted:
      return grpc::StatusCode::RESOURCE_EXHAUSTED;
    case Fault::kInternal:
      break;
  }
  return grpc::StatusCode::INTERNAL;
}

// What all kinds of call share: their lifetime, their stream, and finishing exactly once.
template <class Reactor>
class Call : public Reactor {
 public:
  void OnCancel() override {
    react([&] { finish(grpc::Status::CANCELLED); });
  }

  // A worker may still be inside react(), with a reference of its own.
  void OnDone() override {
    const std::shared_ptr<Call> last = std::move(self_);
    const std::scoped_lock lock(mutex_);
    stream_.reset();
  }

  // The call then owns itself until gRPC is done with it.
  static Reactor* launch(const std::shared_ptr<Call>& call) {
    call->self_ = call;
    call->react([&] { call->start(); });
    return call.get();
  }

 protected:
  explicit Call(engine::Engine& engine) : engine_(&engine) {}

  virtual void start() = 0;

  // Starts whatever the stream's queues now allow.
  virtual void pump() = 0;

  // Every reaction, from gRPC or from a worker, goes through here. Holding the lock while gRPC
  // operations start is safe, since a server's reactions never run inline; and it is needed, since
  // nothing may start after Finish.
  template <class Action>
  void react(Action action) {
    const std::scoped_lock lock(mutex_);
    try {
      if (!finished_) action();
      if (!finished_) pump();
    } catch (const Error& error) {
      finish({status_code(error.fault()), error.what()});
    } catch (const std::bad_alloc&) {
      finish({grpc::StatusCode::RESOURCE_EXHAUSTED, "the server is out of memory"});
    }
  }

  void open(std::unique_ptr<engine::Job> job) {
    stream_ = engine_->open(std::move(job), [weak = std::weak_ptr(self_)] {
      if (const std::shared_ptr<Call> call = weak.lock()) call->react([] {});
    });
  }

  void finish(const grpc::Status& status) {
    mark_finished();
    this->Finish(status);
  }

  void mark_finished() {
    finished_ = true;
    if (stream_) stream_->cancel();
  }

  engine::Stream* stream() const { return stream_.get(); }

 private:
  engine::Engine* engine_;
  std::shared_ptr<Call> self_;
  std::mutex mutex_;  // guards all below, and the subclass's members
  std::shared_ptr<engine::Stream> stream_;
  bool finished_ = false;
};

// Reads only while the stream has room, and takes output only while no write is in flight. So
// gRPC's flow control carries backpressure in both directions.
template <class Input, class Request, class Response>
class StreamingCall final : public Call<grpc::ServerBidiReactor<Request, Response>> {
 public:
  explicit StreamingCall(engine::Engine& engine) : StreamingCall::Call(engine) {}

  void OnReadDone(bool ok) override {
    this->react([&] {
      reading_ = false;
      require(ok, "the request ended without its end marker, or held a malformed message");
      require(request_.has_config() == (this->stream() == nullptr),
              "the first message must have a config, and no other may");
      if (request_.has_config()) this->open(input_.make_job(request_.config()));
      this->stream()->write(input_.take_bytes(request_), request_.end());
    });
  }

  void OnWriteDone(bool ok) override {
    this->react([&] {
      writing_ = false;
      if (!ok) this->finish(grpc::Status::CANCELLED);
    });
  }

 private:
  void start() override {}

  void pump() override {
    engine::Stream* const stream = this->stream();
    if (!reading_ && (stream == nullptr || stream->wants_input())) {
      reading_ = true;
      this->StartRead(&request_);
    }
    if (writing_ || stream == nullptr) return;
    const std::vector<engine::Event> events = stream->read(engine::kMaxBlockBytes);
    if (events.empty()) return;
    response_.Clear();
    for (const engine::Event& event : events) append(event, response_);
    writing_ = true;
    if (response_.has_summary()) {
      this->mark_finished();
      this->StartWriteAndFinish(&response_, {}, grpc::Status::OK);
    } else {
      this->StartWrite(&response_);
    }
  }

  Input input_;
  Request request_;
  Response response_;
  bool reading_ = false;
  bool writing_ = false;
};

template <class Input, class Request, class Response>
class UnaryCall final : public Call<grpc::ServerUnaryReactor> {
 public:
  UnaryCall(engine::Engine& engine, const Request& request, Response& response)
      : Call(engine), request_(&request), response_(&response) {}

 private:
  void start() override {
    Input input;
    open(input.make_job(request_->config()));
    stream()->write(input.take_bytes(*request_), true);
  }

  void pump() override {
    for (const engine::Event& event : stream()->read(SIZE_MAX)) append(event, *response_);
    if (response_->ByteSizeLong() > kMaxUnaryBytes) {
      throw Error(Fault::kResourceExhausted,
                  fmt::format("the result is over {} MiB, the limit of a unary call; use the "
                              "streaming call",
                              kMaxUnaryBytes >> 20));
    }
    if (response_->has_summary()) finish(grpc::Status::OK);
  }

  const Request* request_;
  Response* response_;
};

// A unary call whose answer a worker computes.
template <class Request, class Response>
class TaskCall final : public Call<grpc::ServerUnaryReactor> {
 public:
  TaskCall(engine::Engine& engine, Response (*answer)(const Request&), const Request& request,
           Response& response)
      : Call(engine), response_(&response) {
    // A cancelled call's messages are gone while its task may still run.
    task_ = [answer, request, result = result_] { *result = answer(request); };
  }

 private:
  void start() override {
    open(std::make_unique<engine::TaskJob>(std::move(task_)));
    stream()->write({}, true);
  }

  void pump() override {
    for (const engine::Event& event : stream()->read(SIZE_MAX)) {
      if (const auto* error = std::get_if<Error>(&event)) throw *error;
      if (!std::holds_alternative<engine::Summary>(event)) continue;
      response_->Swap(result_.get());
      finish(grpc::Status::OK);
    }
  }

  std::shared_ptr<Response> result_ = std::make_shared<Response>();
  std::function<void()> task_;
  Response* response_;
};

}  // namespace spectrail::rpc
