#include <fmt/core.h>

#include "client/cli/commands/commands.h"
#include "client/cli/output/console.h"
#include "client/dataset/support/text.h"

namespace spectrail::cli {

int health(const ConnectionFlags& flags) {
  int status = kExitDone;
  for (const std::string& address :
       flags.servers.empty() ? std::vector{ServeFlags().listen_address} : flags.servers) {
    try {
      const v1::GetInfoResponse info = Client(address, flags.client).info(std::chrono::seconds(3));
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
