#include <fmt/core.h>

#include "client/cli/commands/commands.h"
#include "client/cli/output/console.h"
#include "client/dataset/support/text.h"

namespace spectrail::cli {
namespace {

v1::GetInfoResponse info_of(const std::string& address, ClientOptions options) {
  options.uses_proxy = false;  // a probe is to tell of the server, and not of a proxy
  const Client client(address, options);
  for (Backoff backoff(options.patience);;) {
    try {
      return client.info(std::chrono::seconds(3));
    } catch (const CallError& error) {
      if (error.code() == grpc::UNAUTHENTICATED || !backoff.pause()) throw;
    }
  }
}

}  // namespace

int health(const ConnectionFlags& flags) {
  int status = kExitDone;
  for (const std::string& address :
       flags.servers.empty() ? std::vector{ServeFlags().listen_address} : flags.servers) {
    try {
      const v1::GetInfoResponse info = info_of(address, flags.client);
      fmt::print("{}\n", dataset::printable(fmt::format(
                             "{}: serving, version {}, on {}, with {} open calls", address,
                             info.version(), info.backend(), info.open_call_count())));
    } catch (const CallError& error) {
      report("error", address, error.what());
      status = kExitFailed;
    }
  }
  return status;
}

}  // namespace spectrail::cli
