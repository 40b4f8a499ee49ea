#include "client/cpp/client.h"

#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <exception>
#include <mutex>
#include <thread>

#include "spectrail/v1/service.grpc.pb.h"

namespace spectrail {
namespace {

void check(const grpc::Status& status) {
  if (!status.ok()) throw CallError(status.error_code(), status.error_message());
}

std::shared_ptr<grpc::Channel> open_channel(const std::string& address) {
  grpc::ChannelArguments arguments;
  // A machine that loses power closes no connection, and its calls would wait for ever.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

// `fill(request)` adds the next piece, and returns whether more follow.
template <class Request, class Response, class Fill>
void exchange(grpc::ClientContext& context, grpc::ClientReaderWriter<Request, Response>& call,
              Request request, Fill fill, const std::function<void(Response&)>& handle) {
  const auto guarded = [&](std::exception_ptr& failure, auto action) {
    try {
      action();
    } catch (...) {
      failure = std::current_exception();
      context.TryCancel();
    }
  };
  const auto send_next = [&] {
    request.set_end(!fill(request));
    if (request.end()) call.WriteLast(request, {});
    const bool goes_on = !request.end() && call.Write(request);
    request.Clear();
    return goes_on;
  };

  // Writing without reading would deadlock once the server's queues are full. One message always
  // fits, so a short clip needs no second thread.
  std::exception_ptr write_failure;
  std::exception_ptr read_failure;
  std::jthread writer;
  guarded(read_failure, [&] {
    if (send_next()) {
      writer = std::jthread([&] {
        guarded(write_failure, [&] {
          while (send_next()) {
          }
        });
      });
    }
    for (Response response; call.Read(&response);) handle(response);
  });
  if (writer.joinable()) writer.join();
  for (Response unwanted; read_failure && call.Read(&unwanted);) {
  }
  const grpc::Status status = call.Finish();
  if (read_failure) std::rethrow_exception(read_failure);
  if (write_failure) std::rethrow_exception(write_failure);
  check(status);
}

template <class Response>
void join(Response& part, Response& whole) {
  if (part.has_header()) whole.mutable_header()->Swap(part.mutable_header());
  if (part.has_summary()) whole.mutable_summary()->Swap(part.mutable_summary());
  auto& tensors = *whole.mutable_tensors();
  for (v1::Tensor& piece : *part.mutable_tensors()) {
    const auto found = std::ranges::find(tensors, piece.name(), &v1::Tensor::name);
    if (found == tensors.end()) {
      tensors.Add(std::move(piece));
    } else {
      found->set_shape(0, found->shape(0) + piece.shape(0));
      found->mutable_data()->append(piece.data());
    }
  }
}

}  // namespace

// Keeps gRPC's headers, which are slow to compile, out of the client's.
struct Client::Stub {
  explicit Stub(const std::shared_ptr<grpc::Channel>& channel) : service(channel) {}
  v1::SpectrailService::Stub service;
};

Client::Client(const std::string& address) : Client(open_channel(address)) {}

Client::Client(const std::shared_ptr<grpc::Channel>& channel)
    : stub_(std::make_shared<Stub>(channel)) {
  // Never undone, since gRPC's last shutdown can wait ten seconds for a poller of its own.
  static std::once_flag pinned;
  std::call_once(pinned, grpc_init);
}

v1::GetInfoResponse Client::info(std::chrono::milliseconds timeout) const {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + timeout);
  v1::GetInfoResponse response;
  check(stub_->service.GetInfo(&context, {}, &response));
  return response;
}

void Client::analyze(const v1::AnalyzeConfig& config, const AudioSource& audio,
                     const std::function<void(v1::AnalyzeResponse&)>& handle) const {
  v1::AnalyzeRequest first;
  *first.mutable_config() = config;
  grpc::ClientContext context;
  exchange(
      context, *stub_->service.Analyze(&context), std::move(first),
      [&](v1::AnalyzeRequest& request) { return audio(*request.mutable_audio()); }, handle);
}

void Client::synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                        const std::function<void(v1::SynthesizeResponse&)>& handle) const {
  v1::SynthesizeRequest first;
  *first.mutable_config() = config;
  grpc::ClientContext context;
  exchange(
      context, *stub_->service.Synthesize(&context), std::move(first),
      [&](v1::SynthesizeRequest& request) { return frames(*request.add_tensors()); }, handle);
}

void Client::transform(const v1::TransformConfig& config, const AudioSource& audio,
                       const std::function<void(v1::TransformResponse&)>& handle) const {
  v1::TransformRequest first;
  *first.mutable_config() = config;
  grpc::ClientContext context;
  exchange(
      context, *stub_->service.Transform(&context), std::move(first),
      [&](v1::TransformRequest& request) { return audio(*request.mutable_audio()); }, handle);
}

v1::AnalyzeResponse Client::analyze(const v1::AnalyzeConfig& config,
                                    const AudioSource& audio) const {
  v1::AnalyzeResponse whole;
  analyze(config, audio, [&](v1::AnalyzeResponse& part) { join(part, whole); });
  return whole;
}

v1::SynthesizeResponse Client::synthesize(const v1::SynthesizeConfig& config,
                                          const TensorSource& frames) const {
  v1::SynthesizeResponse whole;
  synthesize(config, frames, [&](v1::SynthesizeResponse& part) { join(part, whole); });
  return whole;
}

v1::TransformResponse Client::transform(const v1::TransformConfig& config,
                                        const AudioSource& audio) const {
  v1::TransformResponse whole;
  transform(config, audio, [&](v1::TransformResponse& part) { join(part, whole); });
  return whole;
}

v1::DesignResponse Client::design(const v1::DesignRequest& request) const {
  grpc::ClientContext context;
  v1::DesignResponse response;
  check(stub_->service.Design(&context, request, &response));
  return response;
}

const v1::Tensor& find_tensor(const google::protobuf::RepeatedPtrField<v1::Tensor>& tensors,
                              std::string_view name) {
  const auto found = std::ranges::find(tensors, name, &v1::Tensor::name);
  if (found == tensors.end()) throw std::out_of_range("no tensor is named " + std::string(name));
  return *found;
}

}  // namespace spectrail
