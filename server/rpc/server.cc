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

#include "server/engine/ticker.h"
#include "server/rpc/addresses.h"
#include "server/rpc/memory_watch.h"
#include "server/rpc/reactors.h"
#include "server/rpc/reflection.h"
#include "server/rpc/service.h"
#include "server/rpc/tls_credentials.h"
#include "spectrail/v1/service.grpc.pb.h"

namespace spectrail::rpc {
namespace {

// For the last bytes of calls that have ended.
constexpr std::chrono::seconds kShutdownGrace{1};
constexpr int kMaxStreamWindowBytes = 1 << 20;
constexpr int kMinStreamWindowBytes = 64 << 10;
constexpr int kMaxProbeBytes = 1 << 10;

void configure_transport(const core::Limits& limits, grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(kMaxUnaryBytes);
  // Past this, gRPC resets streams without a word. The MemoryWatch comes first, so it is for what
  // that cannot end, such as a health check with an endless message.
  builder.SetResourceQuota(
      grpc::ResourceQuota().Resize((limits.memory_mib << 20) + 2 * int64_t{kMaxUnaryBytes}));
  // Otherwise a second server on the same port would silently take half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Left to itself, gRPC widens a fast stream's window step by step, and memory grows with it.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  // Each call may send this much unasked.
  const auto window_bytes = static_cast<int>(std::clamp<int64_t>(
      (limits.memory_mib << 20) / 2 / limits.calls, kMinStreamWindowBytes, kMaxStreamWindowBytes));
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, window_bytes);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, kMaxStreamWindowBytes);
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
  std::unique_ptr<grpc::Service> service = make_service(gate);
  std::unique_ptr<grpc::Service> info_service = make_info_service(gate);
  Reflection reflection;
  std::shared_ptr<TlsCredentials> tls;
  std::vector<std::unique_ptr<grpc::Server>> servers;  // the main one first
  MemoryWatch memory_watch{gate};
  engine::Ticker idle_watch{std::chrono::seconds(1), [this] {
                              for (const auto& call : gate.open_calls()) call->check_idle();
                            }};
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
  parts_->reflection.add_to(builder);
  configure_transport(engine.limits(), builder);
  if (listen_address) {
    check_certificates(access);
    check_exposure(*listen_address, access);
    check_unused(*listen_address);
    if (!access.certificate_chain.empty()) parts_->tls = std::make_shared<TlsCredentials>(access);
    builder.AddListeningPort(*listen_address,
                             parts_->tls ? parts_->tls : grpc::InsecureServerCredentials(), &port_);
  }
  parts_->servers.push_back(start_serving(builder, listen_address.value_or("")));
  parts_->reflection.set_server(*parts_->servers[0]);
}

Server::~Server() {
  drain({});
  for (const auto& call : parts_->gate.open_calls()) call->end_as_stopping();
  for (const auto& server : parts_->servers)
    server->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

void Server::set_access(const Access& access) {
  check_certificates(access);
  if (parts_->tls) parts_->tls->set(access);
  parts_->gate.set_tokens(access.tokens);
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
