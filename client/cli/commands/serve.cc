#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "client/cli/commands/commands.h"
#include "client/cli/console.h"
#include "kernels/cpu/cpu_backend.h"

namespace spectrail::cli {
namespace {

// The address with the port that was really bound.
std::string bound_address(const std::string& requested, int port) {
  if (!requested.ends_with(":0")) return requested;
  return requested.substr(0, requested.size() - 1) + std::to_string(port);
}

spdlog::level::level_enum level_of(engine::Severity severity) {
  if (severity == engine::Severity::kError) return spdlog::level::err;
  return severity == engine::Severity::kWarning ? spdlog::level::warn : spdlog::level::info;
}

// For a parent that holds the other end, and may be killed without notice.
void stop_when_input_ends() {
  std::thread([] {
    for (char ignored = 0; TEMP_FAILURE_RETRY(read(STDIN_FILENO, &ignored, 1)) > 0;) {
    }
    kill(getpid(), SIGTERM);
  }).detach();
}

}  // namespace

int serve(const ServeFlags& flags) {
  // Blocked before any thread starts, so that they all leave these signals to sigwait().
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGINT);
  sigaddset(&stop_signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);  // the log's reader may go first
  if (flags.stops_with_input) stop_when_input_ends();

  const auto log = spdlog::stderr_logger_mt("spectrail");
  const std::unique_ptr<engine::Engine> engine =
      start_engine(flags.engine, [log](engine::Severity severity, std::string_view text) {
        log->log(level_of(severity), text);
      });
  const rpc::Server server(*engine, flags.listen_address);
  log->info("listening on {} (back end {}, {}, {} threads)",
            bound_address(flags.listen_address, server.port()), engine->backend_names(),
            cpu_simd_target(), engine->thread_count());

  int signal = 0;
  sigwait(&stop_signals, &signal);
  log->info("stopping");
  return kExitDone;
}

}  // namespace spectrail::cli
