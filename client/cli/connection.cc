#include "client/cli/connection.h"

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

Connection::Connection(const ConnectionFlags& flags)
    : engine_(flags.server.empty() ? start_engine(flags.engine, log_to_console) : nullptr),
      server_(engine_ ? std::make_unique<rpc::Server>(*engine_, std::nullopt) : nullptr),
      client_(server_ ? Client(server_->channel()) : Client(flags.server)) {
  try {
    info_ = client_.info();
  } catch (const CallError& error) {
    reject("no Spectrail server answers at {}: {}", quote(flags.server), error.what());
  }
}

}  // namespace spectrail::cli
