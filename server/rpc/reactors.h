// The reactors move messages between gRPC and a Stream. They never block, and know nothing of
// features: `Input` (see requests.h) reads the requests.
#pragma once

#include <functional>
#include <memory>

#include "server/core/jobs/task_job.h"
#include "server/rpc/call.h"

namespace spectrail::rpc {

inline constexpr int kMaxUnaryBytes = 64 << 20;

// Reads only while the stream has room, and takes output only while no write is in flight. So
// gRPC's flow control carries backpressure in both directions.
template <class Input, class Request, class Response>
class StreamingCall final : public Call<grpc::ServerBidiReactor<Request, Response>> {
 public:
  explicit StreamingCall(Arrival arrival) : StreamingCall::Call(arrival) {}

  void OnReadDone(bool ok) override {
    this->react([&] {
      reading_ = false;
      require(ok, "the request ended without its end marker, or held a malformed message");
      require(request_.has_config() == (this->stream() == nullptr),
              "the first message must have a config, and no other may");
      if (request_.has_config())
        this->open(request_.config(), [&] { return input_.make_job(request_.config()); });
      this->stream()->write(this->within_memory([&] { return input_.take_bytes(request_); }),
                            request_.end());
    });
  }

  void OnWriteDone(bool ok) override {
    this->react([&] {
      writing_ = false;
      if (!ok) this->finish(grpc::Status::CANCELLED);
    });
  }

 private:
  // So that a client need not begin what it cannot repeat before it knows that there is room.
  void start() override {
    if (this->echo_header("spectrail-confirm")) this->StartSendInitialMetadata();
  }

  void pump() override {
    engine::Stream* const stream = this->stream();
    if (!reading_ && (stream == nullptr || stream->wants_input())) {
      reading_ = true;
      this->StartRead(&request_);
    }
    if (writing_ || stream == nullptr) return;
    response_.Clear();
    if (!this->take_output(core::kMaxBlockBytes, response_)) return;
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
  UnaryCall(Arrival arrival, const Request& request, Response& response)
      : Call(arrival), request_(&request), response_(&response) {}

 private:
  void start() override {
    Input input;
    open(request_->config(), [&] { return input.make_job(request_->config()); });
    stream()->write(within_memory([&] { return input.take_bytes(*request_); }), true);
  }

  void pump() override {
    take_output(SIZE_MAX, *response_);
    if (response_->ByteSizeLong() > kMaxUnaryBytes) {
      throw Error(Fault::kNeedsStream,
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
  TaskCall(Arrival arrival, Response (*answer)(const Request&), const Request& request,
           Response& response)
      : Call(arrival), request_(&request), response_(&response) {
    // A cancelled call's messages are gone while its task may still run.
    task_ = [answer, request, result = result_] { *result = answer(request); };
  }

 private:
  void start() override {
    open(*request_, [&] { return std::make_unique<core::TaskJob>(std::move(task_)); });
    stream()->write({}, true);
  }

  void pump() override {
    for (const core::Event& event : stream()->read(SIZE_MAX)) {
      if (const auto* error = std::get_if<Error>(&event)) throw *error;
      if (!std::holds_alternative<core::Summary>(event)) continue;
      response_->Swap(result_.get());
      finish(grpc::Status::OK);
    }
  }

  std::shared_ptr<Response> result_ = std::make_shared<Response>();
  std::function<void()> task_;
  const Request* request_;
  Response* response_;
};

}  // namespace spectrail::rpc
