#include "client/cli/flags/service_flags.h"

#include "client/cli/flags/binder.h"
#include "client/cli/flags/lists.h"
#include "client/cli/flags/settings.h"

namespace spectrail::cli {
namespace {

// A flag that names a file, which `read` puts into `target`. `path` may be null.
template <class Target, class Read>
void add_file(CLI::App& command, const std::string& name, Target& target, Read read,
              const std::string& help, std::string* path = nullptr) {
  const auto take = [=, &target](const std::string& given) {
    try {
      target = read(given);
      if (path != nullptr) *path = given;
    } catch (const std::runtime_error& error) {
      throw CLI::ValidationError(name, error.what());
    }
  };
  command.add_option_function<std::string>(name, take, help)
      ->type_name("FILE")
      ->group(kAccessGroup);
}

// CLI11's own range lets NaN through.
void add_seconds(CLI::App& command, const std::string& name, const std::function<void(double)>& set,
                 const std::string& help) {
  const auto take = [=](std::string_view text) {
    const double seconds = parse_number(text);
    require_within("the time", seconds, 0, 1e6);
    set(seconds);
  };
  add_text(command, name, "SECONDS", take, help)->expected(1)->group(kServiceGroup);
}

void add_limit_flags(CLI::App& command, core::Limits& limits, bool has_clients) {
  for (const core::LimitFlag& flag : core::kLimitFlags) {
    if (!has_clients && (flag.limit == &core::Limits::calls || flag.limit == &core::Limits::idle_s))
      continue;
    const std::string usual = flag.limit == &core::Limits::memory_mib
                                  ? "half of what there is"
                                  : std::to_string(limits.*flag.limit);
    command.add_option(flag.flag, limits.*flag.limit, fmt::format("{} [{}]", flag.help, usual))
        ->type_name(flag.unit)
        ->check(CLI::Range(1, INT32_MAX).description(""))
        ->group(kLimitsGroup);
  }
}

}  // namespace

void add_engine_flags(CLI::App& command, dataset::EngineOptions& flags) {
  static const std::map<std::string, engine::BackendChoice> kChoices{
      {"auto", engine::BackendChoice::kAuto},
      {"cpu", engine::BackendChoice::kCpu},
      {"cuda", engine::BackendChoice::kCuda}};
  add_choice(command, "--backend", flags.backend, kChoices,
             "Where batches run [auto: a GPU if one works]")
      ->group(kServiceGroup);
  command.add_option("--devices", flags.gpus.ordinals, "GPUs, by CUDA's numbers [all]")
      ->type_name("N,...")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::Range(0, 1023).description(""))
      ->group(kServiceGroup);
  command
      .add_option_function<size_t>(
          "--device-memory", [&](size_t mib) { flags.gpus.memory_budget_bytes = mib << 20; },
          "Budget for batches on each GPU [4096, or half of what is free]")
      ->type_name("MIB")
      ->check(CLI::Range(1, 1 << 20).description(""))
      ->group(kServiceGroup);
  command
      .add_option_function<int>(
          "--device-timeout",
          [&](int seconds) { flags.gpus.wait_limit = std::chrono::seconds(seconds); },
          "After which a GPU's batch runs on the CPU, as does all later work [60]")
      ->type_name("SECONDS")
      ->check(CLI::Range(1, 86'400).description(""))
      ->group(kServiceGroup);
  command
      .add_option("--threads", flags.thread_count,
                  "Worker threads [one for each core of the CPU quota]")
      ->check(CLI::Range(1, kMaxThreads).description(""))
      ->group(kServiceGroup);
}

void add_client_flags(CLI::App& command, ConnectionFlags& flags) {
  ClientOptions& client = flags.client;
  command.add_option("--server", flags.servers, "The servers to use; unix:PATH works too")
      ->type_name("HOST:PORT,...")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->group(kServiceGroup);
  add_seconds(
      command, "--server-wait",
      [&](double seconds) { client.patience = std::chrono::duration<double>(seconds); },
      fmt::format("For a server that is starting, busy or lost [{:g}]", client.patience.count()));
  command.add_flag("--tls", client.uses_tls, "Use TLS, as the next four also do")
      ->group(kAccessGroup);
  add_file(command, "--tls-ca", client.authority, read_pem_file,
           "Trust this authority [the system's]");
  command.add_option("--tls-name", client.server_name, "In the server's certificate [its host]")
      ->type_name("NAME")
      ->group(kAccessGroup);
  add_file(command, "--client-cert", client.certificate_chain, read_pem_file, "For mutual TLS");
  add_file(command, "--client-key", client.private_key, read_pem_file, "Its key");
  add_file(
      command, "--token-file", client.token,
      [](const std::string& path) { return read_token_file(path)[0].text; },
      "Send its first line as a bearer token");
}

void add_connection_flags(CLI::App& command, ConnectionFlags& flags) {
  add_engine_flags(command, flags.engine);
  add_client_flags(command, flags);
  add_limit_flags(command, flags.engine.limits, false);
  CLI::Option* const server = command.get_option("--server");
  server->excludes("--backend", "--devices", "--device-memory", "--device-timeout", "--threads");
  for (CLI::Option* const option : command.get_options()) {
    if (option->get_group() == kLimitsGroup) server->excludes(option);
  }
}

void add_serve_flags(CLI::App& command, ServeFlags& flags) {
  using Level = LogLevel;
  static const std::map<std::string, bool> kFormats{{"text", false}, {"json", true}};
  static const std::map<std::string, Level> kLevels{{"debug", Level::kDebug},
                                                    {"info", Level::kInfo},
                                                    {"warning", Level::kWarning},
                                                    {"error", Level::kError}};
  command
      .add_option(kConfigFlag,
                  "Lines such as `max-calls = 100`. Flags and then SPECTRAIL_* come first")
      ->type_name("FILE")
      ->group(kServiceGroup);
  command
      .add_option("--listen", flags.listen_address,
                  "Or unix:PATH. Port 0 takes any free one [127.0.0.1:50051]")
      ->type_name("HOST:PORT")
      ->group(kServiceGroup);
  command
      .add_option("--metrics-listen", flags.metrics_address, "Serve /metrics for Prometheus [no]")
      ->type_name("HOST:PORT")
      ->group(kServiceGroup);
  command
      .add_option("--health-listen", flags.health_address,
                  "Also serve health there, without TLS or tokens [no]")
      ->type_name("HOST:PORT")
      ->group(kServiceGroup);
  add_choice(command, "--log-format", flags.logs_json, kFormats, "[text]")->group(kServiceGroup);
  add_choice(command, "--log-level", flags.log_level, kLevels,
             "With debug, every call is logged [info]")
      ->group(kServiceGroup);
  add_seconds(
      command, "--drain-time", [&](double seconds) { flags.drain_s = seconds; },
      "For open calls after SIGTERM [25]");
  command.add_flag("--stop-with-stdin", flags.stops_with_input, "Stop when standard input ends")
      ->group(kServiceGroup);
  add_engine_flags(command, flags.engine);

  rpc::Access& access = flags.access;
  AccessFiles& files = flags.access_files;
  add_file(command, "--tls-cert", access.certificate_chain, read_pem_file,
           "Use TLS, with this chain", &files.certificate_chain);
  add_file(command, "--tls-key", access.private_key, read_pem_file, "Its key", &files.private_key);
  add_file(command, "--tls-client-ca", access.client_authority, read_pem_file,
           "Admit only clients with a certificate from it", &files.client_authority);
  add_file(command, "--token-file", access.tokens, read_token_file,
           "Admit only calls that bear one of its lines", &files.tokens);
  command
      .add_flag("--insecure", access.is_insecure, "Listen beyond loopback without TLS or tokens")
      ->group(kAccessGroup);
  add_limit_flags(command, flags.engine.limits, true);
}

}  // namespace spectrail::cli
