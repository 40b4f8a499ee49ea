#include "client/cli/flags/service_flags.h"

#include <algorithm>

#include "client/cli/flags/binder.h"
#include "client/cli/flags/settings.h"
#include "client/dataset/inputs/lines.h"
#include "client/dataset/support/text.h"

namespace spectrail::cli {
namespace {

using TextLines = std::vector<std::string>;

// A flag that names a text file. No message shows its content, which may be a secret.
CLI::Option* add_file(CLI::App& command, const std::string& name, const std::string& help,
                      const std::function<void(const TextLines&)>& take) {
  const auto read = [=](const std::string& path) {
    try {
      TextLines texts;
      for (dataset::Lines lines(path, ""); const std::string* const line = lines.peek();
           lines.take()) {
        if (!dataset::trimmed(*line).empty() && !dataset::trimmed(*line).starts_with('#'))
          texts.emplace_back(dataset::trimmed(*line));
      }
      require(!texts.empty(), "the file is empty");
      take(texts);
    } catch (const std::runtime_error& error) {
      throw CLI::ValidationError(name, error.what());
    }
  };
  return command.add_option_function<std::string>(name, read, help)
      ->type_name("FILE")
      ->group(kAccessGroup);
}

void add_pem(CLI::App& command, const std::string& name, std::string& pem,
             const std::string& help) {
  add_file(command, name, help, [&](const TextLines& lines) {
    for (const std::string& line : lines) pem += line + "\n";
    require(pem.find("-----BEGIN") != std::string::npos, "the file is not in PEM");
  });
}

const TextLines& checked_tokens(const TextLines& tokens) {
  for (const std::string& token : tokens) {
    require(std::ranges::all_of(token, [](char c) { return c > ' ' && c <= '~'; }),
            "a token must be one word of ASCII");
  }
  return tokens;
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
  command
      .add_option_function<double>(
          "--server-wait",
          [&](double seconds) { client.patience = std::chrono::duration<double>(seconds); },
          "For a server that is busy or lost [60]")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.0, 1e6).description(""))
      ->group(kServiceGroup);
  command.add_flag("--tls", client.uses_tls, "Use TLS, as the next four also do")
      ->group(kAccessGroup);
  add_pem(command, "--tls-ca", client.authority, "Trust this authority [the system's]");
  command.add_option("--tls-name", client.server_name, "In the server's certificate [its host]")
      ->type_name("NAME")
      ->group(kAccessGroup);
  add_pem(command, "--client-cert", client.certificate_chain, "For mutual TLS");
  add_pem(command, "--client-key", client.private_key, "Its key");
  add_file(command, "--token-file", "Send its first line as a bearer token",
           [&](const TextLines& lines) { client.token = checked_tokens(lines)[0]; });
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
  command.add_option("--drain-time", flags.drain_s, "For open calls after SIGTERM [25]")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.0, 1e6).description(""))
      ->group(kServiceGroup);
  command.add_flag("--stop-with-stdin", flags.stops_with_input, "Stop when standard input ends")
      ->group(kServiceGroup);
  add_engine_flags(command, flags.engine);

  rpc::Access& access = flags.access;
  add_pem(command, "--tls-cert", access.certificate_chain, "Use TLS, with this chain");
  add_pem(command, "--tls-key", access.private_key, "Its key");
  add_pem(command, "--tls-client-ca", access.client_authority,
          "Admit only clients with a certificate from it");
  add_file(command, "--token-file", "Admit only calls that bear one of its lines",
           [&](const TextLines& lines) { access.tokens = checked_tokens(lines); });
  command
      .add_flag("--insecure", access.is_insecure, "Listen beyond loopback without TLS or tokens")
      ->group(kAccessGroup);
  add_limit_flags(command, flags.engine.limits, true);
}

}  // namespace spectrail::cli
