#include "client/cli/jobs/connection.h"

#include <algorithm>

#include "client/cli/support/console.h"

namespace spectrail::cli {

namespace {

void log_to_console(engine::Severity severity, std::string_view text) {
  using enum engine::Severity;
  report(severity == kError ? "error" : severity == kWarning ? "warning" : "note", "", text);
}

}  // namespace

std::unique_ptr<engine::Engine> start_engine(const EngineFlags& flags, const engine::Log& log) {
  return std::make_unique<engine::Engine>(
      flags.thread_count, engine::choose_gpus(flags.backend, flags.gpus, log), log, flags.limits);
}

Connection::Connection(const ConnectionFlags& flags) : patience_(flags.client.patience) {
  if (!flags.servers.empty()) {
    pool_ = std::make_unique<ServerPool>(flags.servers, flags.client);
    return;
  }
  // The only client is this process, which may wait on a pipe for as long as it likes.
  EngineFlags own = flags.engine;
  own.limits.calls = own.limits.idle_s = INT32_MAX;
  engine_ = start_engine(own, log_to_console);
  server_ = std::make_unique<rpc::Server>(*engine_, std::nullopt);
  private_client_ = std::make_unique<Client>(server_->channel());
}

int Connection::thread_count() const {
  return pool_ ? std::max(1, pool_->thread_count()) : engine_->thread_count();
}

void Connection::call(bool may_repeat, const std::function<void(const Client&)>& work) {
  for (Backoff backoff(patience_);;) {
    const auto start = std::chrono::steady_clock::now();
    try {
      pool_ ? pool_->call(may_repeat, work) : work(*private_client_);
      return;
    } catch (const CallError& error) {
      // The client itself may have used up the patience, on a call that was never let in.
      const bool has_waited = std::chrono::steady_clock::now() - start >= patience_;
      if (!error.is_busy() || !may_repeat || has_waited || !backoff.pause()) throw;
    }
  }
}

}  // namespace spectrail::cli
