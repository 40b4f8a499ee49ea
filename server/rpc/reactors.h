// The reactors move messages between gRPC and a Stream. They never block, and know nothing of
// features: `Input` (see requests.h) reads the requests.
#pragma once

#include <memory>

#include "server/core/jobs/task_job.h"
#include "server/rpc/call.h"

namespace spectrail::rpc {

inline constexpr int kMaxUnaryBytes = 64 << 20;

// Reads only while the stream has room, and takes output only while no write is in flight. So
// gRPC's flow control carries backpressure in both directions.
template <class Input, class Request, class Response>
class StreamingCall final : public Call {
 public:
  explicit StreamingCall(Arrival arrival) : Call(arrival) {}

 private:
  void receive() override {
    Request request;
    parse(request);
    require(request.has_config() == (stream() == nullptr),
            "the first message must have a config, and no other may");
    if (request.has_config())
      open(request.config(), [&] { return input_.make_job(request.config()); });
    stream()->write(within_memory([&] { return input_.take_bytes(request); }), request.end());
  }

  void pump() override {
    if (stream()->wants_input()) read();
    if (Response response; !is_writing() && take_output(core::kMaxBlockBytes, response))
      write(response, response.has_summary());
  }

  Input input_;
};

template <class Input, class Request, class Response>
class UnaryCall final : public Call {
 public:
  explicit UnaryCall(Arrival arrival) : Call(arrival) {}

 private:
  void receive() override {
    Request request;
    parse(request);
    Input input;
    open(request.config(), [&] { return input.make_job(request.config()); });
    stream()->write(within_memory([&] { return input.take_bytes(request); }), true);
  }

  void pump() override {
    // So that it goes with an exception, or once it is serialised.
    Response response = std::move(response_);
    take_output(SIZE_MAX, response);
    if (response.ByteSizeLong() > kMaxUnaryBytes) {
      throw Error(Fault::kNeedsStream,
                  fmt::format("the result is over {} MiB, the limit of a unary call; use the "
                              "streaming call",
                              kMaxUnaryBytes >> 20));
    }
    if (response.has_summary()) return write(response, true);
    response_ = std::move(response);
  }

  Response response_;
};

// A unary call whose answer a worker computes.
template <class Request, class Response, Response (*kAnswer)(const Request&)>
class TaskCall final : public Call {
 public:
  explicit TaskCall(Arrival arrival) : Call(arrival) {}

 private:
  void receive() override {
    Request request;
    parse(request);
    // A cancelled call is gone while its task may still run.
    open(request, [&] {
      return std::make_unique<core::TaskJob>(
          [request, result = result_] { *result = kAnswer(request); });
    });
    stream()->write({}, true);
  }

  void pump() override {
    for (const core::Event& event : stream()->read(SIZE_MAX)) {
      if (const auto* error = std::get_if<Error>(&event)) throw *error;
      if (std::holds_alternative<core::Summary>(event)) write(*result_, true);
    }
  }

  std::shared_ptr<Response> result_ = std::make_shared<Response>();
};

}  // namespace spectrail::rpc
