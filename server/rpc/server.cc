#include "server/rpc/server.h"

#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <mutex>

#include "kernels/cpu/cpu_backend.h"
#include "server/core/messages/design.h"
#include "server/engine/ticker.h"
#include "server/rpc/reactors.h"
#include "server/rpc/requests.h"
#include "spectrail/v1/service.grpc.pb.h"

namespace spectrail::rpc {
namespace {

// For the last bytes of calls that have ended.
constexpr std::chrono::seconds kShutdownGrace{1};
constexpr int kStreamWindowBytes = 1 << 20;
constexpr int kMaxProbeBytes = 1 << 10;

grpc::ServerUnaryReactor* finish_at_once(grpc::CallbackServerContext& context,
                                         const grpc::Status& status) {
  grpc::ServerUnaryReactor* const reactor = context.DefaultReactor();
  reactor->Finish(status);
  return reactor;
}

void describe(const engine::Engine& engine, v1::GetInfoResponse& proto) {
  proto.set_version(SPECTRAIL_VERSION);
  proto.set_backend(engine.backend_names());
  proto.set_simd_target(cpu_simd_target());
  proto.set_thread_count(engine.thread_count());
  for (const std::string& name : feature_names()) proto.add_features(name);
  for (const std::string& name : window_names()) proto.add_windows(name);
  const engine::Statistics statistics = engine.statistics();
  proto.set_open_call_count(statistics.stream_count);
  proto.set_batch_count(statistics.batch_count);
  proto.set_step_count(statistics.step_count);
  proto.set_fallback_count(statistics.fallback_count);
}

class Service final : public v1::SpectrailService::CallbackService {
 public:
  explicit Service(Gate& gate) : gate_(&gate) {}

  grpc::ServerBidiReactor<v1::AnalyzeRequest, v1::AnalyzeResponse>* Analyze(
      grpc::CallbackServerContext* context) override {
    return streaming<AudioInput, v1::AnalyzeRequest, v1::AnalyzeResponse>(
        {gate_, context, "Analyze"});
  }

  grpc::ServerBidiReactor<v1::SynthesizeRequest, v1::SynthesizeResponse>* Synthesize(
      grpc::CallbackServerContext* context) override {
    return streaming<SynthesisInput, v1::SynthesizeRequest, v1::SynthesizeResponse>(
        {gate_, context, "Synthesize"});
  }

  grpc::ServerBidiReactor<v1::TransformRequest, v1::TransformResponse>* Transform(
      grpc::CallbackServerContext* context) override {
    return streaming<AudioInput, v1::TransformRequest, v1::TransformResponse>(
        {gate_, context, "Transform"});
  }

  grpc::ServerUnaryReactor* AnalyzeClip(grpc::CallbackServerContext* context,
                                        const v1::AnalyzeClipRequest* request,
                                        v1::AnalyzeClipResponse* response) override {
    return unary<AudioInput>({gate_, context, "AnalyzeClip"}, *request, *response);
  }

  grpc::ServerUnaryReactor* SynthesizeClip(grpc::CallbackServerContext* context,
                                           const v1::SynthesizeClipRequest* request,
                                           v1::SynthesizeClipResponse* response) override {
    return unary<SynthesisInput>({gate_, context, "SynthesizeClip"}, *request, *response);
  }

  grpc::ServerUnaryReactor* TransformClip(grpc::CallbackServerContext* context,
                                          const v1::TransformClipRequest* request,
                                          v1::TransformClipResponse* response) override {
    return unary<AudioInput>({gate_, context, "TransformClip"}, *request, *response);
  }

  grpc::ServerUnaryReactor* Design(grpc::CallbackServerContext* context,
                                   const v1::DesignRequest* request,
                                   v1::DesignResponse* response) override {
    using Kind = TaskCall<v1::DesignRequest, v1::DesignResponse>;
    return Kind::launch(std::make_shared<Kind>(Arrival{gate_, context, "Design"}, core::design,
                                               *request, *response));
  }

  grpc::ServerUnaryReactor* GetInfo(grpc::CallbackServerContext* context,
                                    const v1::GetInfoRequest* /*request*/,
                                    v1::GetInfoResponse* response) override {
    // It takes no place among the calls, so that a busy server still answers.
    const grpc::Status status = gate_->check(*context);
    if (status.ok()) describe(gate_->engine(), *response);
    gate_->leave(nullptr, {"GetInfo", name_of(status.error_code()), status.error_message(),
                           context->peer()});
    return finish_at_once(*context, status);
  }

 private:
  template <class Input, class Request, class Response>
  grpc::ServerBidiReactor<Request, Response>* streaming(Arrival arrival) {
    using Kind = StreamingCall<Input, Request, Response>;
    return Kind::launch(std::make_shared<Kind>(arrival));
  }

  template <class Input, class Request, class Response>
  grpc::ServerUnaryReactor* unary(Arrival arrival, const Request& request, Response& response) {
    using Kind = UnaryCall<Input, Request, Response>;
    return Kind::launch(std::make_shared<Kind>(arrival, request, response));
  }

  Gate* gate_;
};

// Every other method is UNIMPLEMENTED.
class InfoService final : public v1::SpectrailService::CallbackService {
 public:
  explicit InfoService(const Gate& gate) : gate_(&gate) {}

  grpc::ServerUnaryReactor* GetInfo(grpc::CallbackServerContext* context,
                                    const v1::GetInfoRequest* /*request*/,
                                    v1::GetInfoResponse* response) override {
    describe(gate_->engine(), *response);
    return finish_at_once(*context, gate_->check_open());
  }

 private:
  const Gate* gate_;
};

std::shared_ptr<grpc::ServerCredentials> credentials_for(const Access& access) {
  if (access.certificate_chain.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      access.client_authority.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                                      : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = access.client_authority;
  options.pem_key_cert_pairs.push_back({access.private_key, access.certificate_chain});
  return grpc::SslServerCredentials(options);
}

void configure_transport(const core::Limits& limits, grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(kMaxUnaryBytes);
  // Messages on their way in are gRPC's, and a call's own limit comes too late for them.
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(
      std::max<int64_t>(limits.memory_mib << 19, 2 * int64_t{kMaxUnaryBytes})));
  // Otherwise a second server on the same port would silently take half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Left to itself, gRPC widens a fast stream's window step by step, and memory grows with it.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kStreamWindowBytes);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, kStreamWindowBytes);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Both sides ping during a call, to notice a machine that has died.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
  const auto idle_ms = static_cast<int>(std::min<int64_t>(limits.idle_s, 1'000'000) * 1000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, idle_ms);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, idle_ms);
}

std::unique_ptr<grpc::Server> start_serving(grpc::ServerBuilder& builder,
                                            const std::string& address) {
  std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  require(server != nullptr,
          "cannot listen on {}: it is not this machine's, or not open to this user",
          quote(address));
  server->GetHealthCheckService()->SetServingStatus(v1::SpectrailService::service_full_name(),
                                                    true);
  return server;
}

}  // namespace

struct Server::Parts {
  Parts(engine::Engine& engine, const Access& access, CallObserver observer)
      : gate(engine, access, std::move(observer)) {}

  Gate gate;
  std::unique_ptr<grpc::Service> service = std::make_unique<Service>(gate);
  std::unique_ptr<grpc::Service> info_service = std::make_unique<InfoService>(gate);
  std::vector<std::unique_ptr<grpc::Server>> servers;  // the main one first
  engine::Ticker watchdog{std::chrono::seconds(1), [this] { gate.check_idle_calls(); }};
};

Server::Server(engine::Engine& engine, const std::optional<std::string>& listen_address,
               const Access& access, CallObserver observer)
    : parts_(std::make_unique<Parts>(engine, access, std::move(observer))) {
  // Never undone, since gRPC's last shutdown can wait ten seconds for a poller of its own.
  static std::once_flag pinned;
  std::call_once(pinned, grpc_init);
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.RegisterService(parts_->service.get());
  configure_transport(engine.limits(), builder);
  if (listen_address) {
    check_certificates(access);
    check_exposure(*listen_address, access);
    check_unused(*listen_address);
    builder.AddListeningPort(*listen_address, credentials_for(access), &port_);
  }
  parts_->servers.push_back(start_serving(builder, listen_address.value_or("")));
}

Server::~Server() {
  drain({});
  for (const auto& server : parts_->servers)
    server->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

int Server::serve_health(const std::string& address) {
  check_unused(address);
  grpc::ServerBuilder builder;
  builder.RegisterService(parts_->info_service.get());
  configure_transport(parts_->gate.engine().limits(), builder);
  builder.SetMaxReceiveMessageSize(kMaxProbeBytes);
  int port = 0;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &port);
  parts_->servers.push_back(start_serving(builder, address));
  return port;
}

std::shared_ptr<grpc::Channel> Server::channel() const {
  return parts_->servers[0]->InProcessChannel({});
}

size_t Server::drain(std::chrono::milliseconds wait) {
  for (const auto& server : parts_->servers) server->GetHealthCheckService()->Shutdown();
  return parts_->gate.close(wait);
}

void redirect_grpc_log(void (*log)(std::string_view text)) {
  static void (*target)(std::string_view);
  target = log;
  gpr_set_log_function([](gpr_log_func_args* entry) { target(entry->message); });
}

}  // namespace spectrail::rpc
