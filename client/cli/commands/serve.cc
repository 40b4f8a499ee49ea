#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <optional>
#include <semaphore>
#include <thread>

#include "client/cli/commands/access_watch.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/server_log.h"
#include "client/cli/output/console.h"
#include "client/cli/output/signals.h"
#include "client/dataset/support/usage_error.h"
#include "kernels/cpu/cpu_backend.h"
#include "server/rpc/addresses.h"
#include "server/rpc/metrics.h"

namespace spectrail::cli {
namespace {

// The address with the port that was really bound.
std::string bound_address(const std::string& requested, int port) {
  if (!requested.ends_with(":0")) return requested;
  return requested.substr(0, requested.size() - 1) + std::to_string(port);
}

void log_from_engine(core::Severity severity, std::string_view text) {
  using enum core::Severity;
  server_log(severity == kError     ? LogLevel::kError
             : severity == kWarning ? LogLevel::kWarning
                                    : LogLevel::kInfo,
             text);
}

// Only the server's own faults stand out, so that no client can flood the log.
void log_call(const rpc::CallRecord& call) {
  server_log(call.status == "INTERNAL" ? LogLevel::kError : LogLevel::kDebug, "call ended",
             {{"method", call.method},
              {"status", call.status},
              {"seconds", call.seconds},
              {"audio_s", call.audio_s},
              {"peer", call.peer},
              {"error", call.message}});
}

// For a parent that holds the other end, and may be killed without notice.
void stop_when_input_ends() {
  std::thread([] {
    for (char ignored = 0; TEMP_FAILURE_RETRY(read(STDIN_FILENO, &ignored, 1)) > 0;) {
    }
    kill(getpid(), SIGTERM);
  }).detach();
}

// A second signal cuts it short. Returns how many calls are left.
size_t drain(rpc::Server& server, double seconds, std::counting_semaphore<>& signals) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  size_t open_count = server.drain({});
  server_log(LogLevel::kInfo, "stopping", {{"open_calls", static_cast<double>(open_count)}});
  while (open_count > 0 && std::chrono::steady_clock::now() < deadline && !signals.try_acquire()) {
    open_count = server.drain(std::chrono::milliseconds(50));
  }
  return open_count;
}

void serve_until_signal(const ServeFlags& flags) {
  std::counting_semaphore<> signals(0);
  const StopSignalHandler on_signal([&](int /*number*/) { signals.release(); });
  if (flags.stops_with_input) stop_when_input_ends();
  const dataset::EngineOptions& options = flags.engine;
  const auto engine = std::make_unique<engine::Engine>(
      options.thread_count,
      engine::choose_gpus(options.backend, beside_program(options.gpus), log_from_engine),
      log_from_engine, options.limits, options.backend == engine::BackendChoice::kAuto);
  std::optional<rpc::Metrics> metrics;
  if (!flags.metrics_address.empty()) {
    const int port = metrics.emplace(*engine, flags.metrics_address).port();
    server_log(LogLevel::kInfo, "serving metrics",
               {{"address", bound_address(flags.metrics_address, port)}});
  }
  rpc::Server server(*engine, flags.listen_address, flags.access, [&](const rpc::CallRecord& call) {
    log_call(call);
    if (metrics) metrics->count(call);
  });
  if (!flags.health_address.empty()) {
    const int port = server.serve_health(flags.health_address);
    server_log(LogLevel::kInfo, "serving health",
               {{"address", bound_address(flags.health_address, port)}});
  }
  const AccessWatch access_watch(flags.access_files, flags.access, server,
                                 metrics ? &*metrics : nullptr);
  engine::begin_measuring_memory(options.limits.memory_mib << 20, options.thread_count);
  const std::string address = bound_address(flags.listen_address, server.port());
  server_log(
      LogLevel::kInfo,
      fmt::format("listening on {} (back end {}, {}, {} threads)", address, engine->backend_names(),
                  cpu_simd_target(), engine->thread_count()),
      {{"address", address}, {"max_memory_mib", static_cast<double>(engine->limits().memory_mib)}});

  signals.acquire();
  if (const size_t open_count = drain(server, flags.drain_s, signals); open_count > 0) {
    // With no time to drain, even calls that have had their answer may still count.
    server_log(flags.drain_s > 0 ? LogLevel::kWarning : LogLevel::kInfo, "cancelling",
               {{"open_calls", static_cast<double>(open_count)}});
  }
}

}  // namespace

int serve(const ServeFlags& flags) {
  dataset::check_usage([&] {
    rpc::check_certificates(flags.access);
    rpc::check_exposure(flags.listen_address, flags.access);
    for (const std::string& address : {flags.metrics_address, flags.health_address}) {
      if (!address.empty()) rpc::check_exposure(address, flags.access);
    }
  });
  std::signal(SIGPIPE, SIG_IGN);  // the log's reader may go first

  open_server_log(flags.log_level, flags.logs_json);
  rpc::redirect_grpc_log(
      [](std::string_view text) { server_log(LogLevel::kDebug, "gRPC", {{"text", text}}); });
  try {
    serve_until_signal(flags);
  } catch (const Error& error) {
    server_log(LogLevel::kError, error.what());
    return kExitFailed;
  }
  return kExitDone;
}

}  // namespace spectrail::cli
