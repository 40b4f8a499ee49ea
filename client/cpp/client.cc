#include "client/cpp/client.h"

#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cstring>
#include <exception>
#include <mutex>
#include <thread>

#include "spectrail/v1/service.grpc.pb.h"

namespace spectrail {
namespace {

// Asks the server to say at once, under the same name, that it has room for the call.
constexpr const char* kConfirmHeader = "spectrail-confirm";

void check(const grpc::Status& status, const grpc::ClientContext& context) {
  if (status.ok()) return;
  const auto& trailers = context.GetServerTrailingMetadata();
  const bool is_busy = status.error_code() == grpc::RESOURCE_EXHAUSTED &&
                       trailers.contains("grpc-retry-pushback-ms");
  const auto option = trailers.find("spectrail-option");
  throw CallError(
      status.error_code(), status.error_message(), is_busy,
      option == trailers.end() ? "" : std::string(option->second.begin(), option->second.end()));
}

bool names_this_machine(std::string_view address) {
  if (address.starts_with("dns:///")) address.remove_prefix(std::strlen("dns:///"));
  const std::string_view host = address.substr(0, address.rfind(':'));
  return host == "localhost" || host == "[::1]" ||
         (host.starts_with("127.") && host.find_first_not_of("0123456789.") == std::string::npos);
}

std::shared_ptr<grpc::Channel> open_channel(const std::string& address,
                                            const ClientOptions& options) {
  grpc::ChannelArguments arguments;
  // A machine that loses power closes no connection, and its calls would wait for ever.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  if (!options.uses_proxy || names_this_machine(address))
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!options.server_name.empty()) arguments.SetSslTargetNameOverride(options.server_name);
  const auto credentials = options.has_tls()
                               ? grpc::SslCredentials({options.authority, options.private_key,
                                                       options.certificate_chain})
                               : grpc::InsecureChannelCredentials();
  return grpc::CreateCustomChannel(address, credentials, arguments);
}

// One attempt at a stream. `fill(request)` adds the next piece, and returns whether more follow.
// Sets `has_begun` once the attempt has taken a second piece or given a response.
template <class Request, class Response, class Fill>
void exchange(grpc::ClientContext& context, grpc::ClientReaderWriter<Request, Response>& call,
              const Request& first, Fill fill, const std::function<void(Response&)>& handle,
              bool& has_begun) {
  const auto guarded = [&](std::exception_ptr& failure, auto action) {
    try {
      action();
    } catch (...) {
      failure = std::current_exception();
      context.TryCancel();
    }
  };
  const auto send = [&](const Request& request) {
    if (request.end()) call.WriteLast(request, {});
    return !request.end() && call.Write(request);
  };
  const auto send_rest = [&] {
    for (Request request;; request.Clear()) {
      request.set_end(!fill(request));
      if (!send(request)) return;
    }
  };

  // Writing without reading would deadlock once the server's queues are full. One message always
  // fits, so a short clip needs no second thread.
  std::exception_ptr write_failure;
  std::exception_ptr read_failure;
  std::jthread writer;
  guarded(read_failure, [&] {
    if (send(first)) {
      call.WaitForInitialMetadata();
      has_begun = context.GetServerInitialMetadata().contains(kConfirmHeader);
    }
    if (has_begun) writer = std::jthread([&] { guarded(write_failure, send_rest); });
    for (Response response; call.Read(&response); has_begun = true) handle(response);
  });
  if (writer.joinable()) writer.join();
  for (Response unwanted; read_failure && call.Read(&unwanted);) {
  }
  const grpc::Status status = call.Finish();
  if (read_failure) std::rethrow_exception(read_failure);
  if (write_failure) std::rethrow_exception(write_failure);
  check(status, context);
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
  Stub(const std::shared_ptr<grpc::Channel>& channel, const ClientOptions& options)
      : service(channel), token(options.token), patience(options.patience) {}

  // Gives `attempt` a new context for as long as the server is busy and the call has not begun.
  template <class Attempt>
  void persist(Attempt attempt) const {
    for (Backoff backoff(patience);;) {
      grpc::ClientContext context;
      if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
      bool has_begun = false;
      try {
        attempt(context, has_begun);
        return;
      } catch (const CallError& error) {
        if (!error.is_busy() || has_begun || !backoff.pause()) throw;
      }
    }
  }

  template <class Request, class Response, class Config, class Fill>
  void stream(std::unique_ptr<grpc::ClientReaderWriter<Request, Response>> (
                  v1::SpectrailService::Stub::*open)(grpc::ClientContext*),
              const Config& config, Fill fill, const std::function<void(Response&)>& handle) {
    Request first;
    *first.mutable_config() = config;
    first.set_end(!fill(first));
    persist([&](grpc::ClientContext& context, bool& has_begun) {
      if (!first.end()) context.AddMetadata(kConfirmHeader, "1");
      context.set_initial_metadata_corked(true);  // it then travels with the first message
      exchange(context, *(service.*open)(&context), first, fill, handle, has_begun);
    });
  }

  v1::SpectrailService::Stub service;
  std::string token;
  std::chrono::duration<double> patience;
};

Client::Client(const std::string& address, const ClientOptions& options)
    : Client(open_channel(address, options), options) {}

Client::Client(const std::shared_ptr<grpc::Channel>& channel, const ClientOptions& options)
    : stub_(std::make_shared<Stub>(channel, options)) {
  // Never undone, since gRPC's last shutdown can wait ten seconds for a poller of its own.
  static std::once_flag pinned;
  std::call_once(pinned, grpc_init);
}

v1::GetInfoResponse Client::info(std::chrono::milliseconds timeout) const {
  v1::GetInfoResponse response;
  stub_->persist([&](grpc::ClientContext& context, bool& /*has_begun*/) {
    context.set_deadline(std::chrono::system_clock::now() + timeout);
    check(stub_->service.GetInfo(&context, {}, &response), context);
  });
  return response;
}

void Client::analyze(const v1::AnalyzeConfig& config, const AudioSource& audio,
                     const std::function<void(v1::AnalyzeResponse&)>& handle) const {
  stub_->stream(
      &v1::SpectrailService::Stub::Analyze, config,
      [&](v1::AnalyzeRequest& request) { return audio(*request.mutable_audio()); }, handle);
}

void Client::synthesize(const v1::SynthesizeConfig& config, const TensorSource& frames,
                        const std::function<void(v1::SynthesizeResponse&)>& handle) const {
  stub_->stream(
      &v1::SpectrailService::Stub::Synthesize, config,
      [&](v1::SynthesizeRequest& request) { return frames(*request.add_tensors()); }, handle);
}

void Client::transform(const v1::TransformConfig& config, const AudioSource& audio,
                       const std::function<void(v1::TransformResponse&)>& handle) const {
  stub_->stream(
      &v1::SpectrailService::Stub::Transform, config,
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
  v1::DesignResponse response;
  stub_->persist([&](grpc::ClientContext& context, bool& /*has_begun*/) {
    check(stub_->service.Design(&context, request, &response), context);
  });
  return response;
}

const v1::Tensor& find_tensor(const google::protobuf::RepeatedPtrField<v1::Tensor>& tensors,
                              std::string_view name) {
  const auto found = std::ranges::find(tensors, name, &v1::Tensor::name);
  if (found == tensors.end()) throw std::out_of_range("no tensor is named " + std::string(name));
  return *found;
}

}  // namespace spectrail
