#include "client/cli/jobs/connection.h"

#include <algorithm>

#include "client/cli/console.h"

namespace spectrail::cli {

namespace {

void log_to_console(engine::Severity severity, std::string_view text) {
  using enum engine::Severity;
  report(severity == kError ? "error" : severity == kWarning ? "warning" : "note", "", text);
}

}  // namespace

std::unique_ptr<engine::Engine> start_engine(const EngineFlags& flags, const engine::Log& log) {
  return std::make_unique<engine::Engine>(flags.thread_count,
                                          engine::choose_gpus(flags.backend, flags.gpus, log), log);
}

Connection::Connection(const ConnectionFlags& flags) {
  if (!flags.servers.empty()) {
    pool_ = std::make_unique<ServerPool>(flags.servers, std::chrono::duration<double>(flags.patience_s));
    return;
  }
  engine_ = start_engine(flags.engine, log_to_console);
  server_ = std::make_unique<rpc::Server>(*engine_, std::nullopt);
  private_client_ = std::make_unique<Client>(server_->channel());
}

int Connection::thread_count() const {
  return pool_ ? std::max(1, pool_->thread_count()) : engine_->thread_count();
}

void Connection::call(bool may_repeat, const std::function<void(const Client&)>& work) {
  if (pool_) {
    pool_->call(may_repeat, work);
  } else {
    work(*private_client_);
  }
}

}  // namespace spectrail::cli
