#include "server/rpc/server.h"

#include <grpc/grpc.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <mutex>

#include "server/rpc/design.h"
#include "server/rpc/reactors.h"
#include "server/rpc/requests.h"
#include "spectrail/v1/service.grpc.pb.h"

namespace spectrail::rpc {
namespace {

constexpr std::chrono::seconds kShutdownGrace{5};
constexpr int kStreamWindowBytes = 1 << 20;

class Service final : public v1::SpectrailService::CallbackService {
 public:
  explicit Service(engine::Engine& engine) : engine_(&engine) {}

  grpc::ServerBidiReactor<v1::AnalyzeRequest, v1::AnalyzeResponse>* Analyze(
      grpc::CallbackServerContext* /*context*/) override {
    return streaming<AudioInput, v1::AnalyzeRequest, v1::AnalyzeResponse>();
  }

  grpc::ServerBidiReactor<v1::SynthesizeRequest, v1::SynthesizeResponse>* Synthesize(
      grpc::CallbackServerContext* /*context*/) override {
    return streaming<SynthesisInput, v1::SynthesizeRequest, v1::SynthesizeResponse>();
  }

  grpc::ServerBidiReactor<v1::TransformRequest, v1::TransformResponse>* Transform(
      grpc::CallbackServerContext* /*context*/) override {
    return streaming<AudioInput, v1::TransformRequest, v1::TransformResponse>();
  }

  grpc::ServerUnaryReactor* AnalyzeClip(grpc::CallbackServerContext* /*context*/,
                                        const v1::AnalyzeClipRequest* request,
                                        v1::AnalyzeClipResponse* response) override {
    return unary<AudioInput>(*request, *response);
  }

  grpc::ServerUnaryReactor* SynthesizeClip(grpc::CallbackServerContext* /*context*/,
                                           const v1::SynthesizeClipRequest* request,
                                           v1::SynthesizeClipResponse* response) override {
    return unary<SynthesisInput>(*request, *response);
  }

  grpc::ServerUnaryReactor* TransformClip(grpc::CallbackServerContext* /*context*/,
                                          const v1::TransformClipRequest* request,
                                          v1::TransformClipResponse* response) override {
    return unary<AudioInput>(*request, *response);
  }

  grpc::ServerUnaryReactor* Design(grpc::CallbackServerContext* /*context*/,
                                   const v1::DesignRequest* request,
                                   v1::DesignResponse* response) override {
    using Kind = TaskCall<v1::DesignRequest, v1::DesignResponse>;
    return Kind::launch(std::make_shared<Kind>(*engine_, design, *request, *response));
  }

  grpc::ServerUnaryReactor* GetInfo(grpc::CallbackServerContext* context,
                                    const v1::GetInfoRequest* /*request*/,
                                    v1::GetInfoResponse* response) override {
    rpc::fill(*engine_, *response);
    grpc::ServerUnaryReactor* const reactor = context->DefaultReactor();
    reactor->Finish(grpc::Status::OK);
    return reactor;
  }

 private:
  template <class Input, class Request, class Response>
  grpc::ServerBidiReactor<Request, Response>* streaming() {
    using Kind = StreamingCall<Input, Request, Response>;
    return Kind::launch(std::make_shared<Kind>(*engine_));
  }

  template <class Input, class Request, class Response>
  grpc::ServerUnaryReactor* unary(const Request& request, Response& response) {
    using Kind = UnaryCall<Input, Request, Response>;
    return Kind::launch(std::make_shared<Kind>(*engine_, request, response));
  }

  engine::Engine* engine_;
};

}  // namespace

Server::Server(engine::Engine& engine, const std::optional<std::string>& listen_address)
    : service_(std::make_unique<Service>(engine)) {
  // Never undone, since gRPC's last shutdown can wait ten seconds for a poller of its own.
  static std::once_flag pinned;
  std::call_once(pinned, grpc_init);
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.RegisterService(service_.get());
  builder.SetMaxReceiveMessageSize(kMaxUnaryBytes);
  // Otherwise a second server on the same port would silently take half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Left to itself, gRPC widens a fast stream's window step by step, and memory grows with it.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kStreamWindowBytes);
  // Clients ping during a call, to notice a machine that has died.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
  if (listen_address) {
    builder.AddListeningPort(*listen_address, grpc::InsecureServerCredentials(), &port_);
  }
  server_ = builder.BuildAndStart();
  require(server_ != nullptr,
          "cannot listen on {}: the port is in use, or that is not HOST:PORT on this machine",
          quote(listen_address.value_or("")));
  server_->GetHealthCheckService()->SetServingStatus(v1::SpectrailService::service_full_name(),
                                                     true);
}

Server::~Server() {
  server_->GetHealthCheckService()->Shutdown();
  server_->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

std::shared_ptr<grpc::Channel> Server::channel() const {
  return server_->InProcessChannel({});
}

}  // namespace spectrail::rpc
