// Sets up the process, and turns what ends a command into an exit status.
#include <absl/synchronization/mutex.h>
#include <malloc.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdlib>

#include "client/cli/connection/connect.h"
#include "client/cli/flags/grammar.h"
#include "client/cli/output/console.h"
#include "client/cli/output/signals.h"
#include "client/dataset/support/modules.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::cli {
namespace {

// Messages and blocks are freed and allocated again at once. By default glibc would hand them back
// to the kernel each time, and pay for that in page faults.
void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
}

// Each file in flight holds one open for each feature, which on many cores passes the usual 1,024.
void allow_many_open_files() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

// Between calls, gRPC would otherwise notice only every five seconds that a server has come up.
void poll_connections_often() {
  setenv("GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS", "100", 0);
}

}  // namespace
}  // namespace spectrail::cli

int main(int argc, char** argv) {
  using namespace spectrail::cli;
  keep_freed_memory();
  poll_connections_often();
  watch_stop_signals();
  allow_many_open_files();
  // Debian's Abseil checks the order of gRPC's locks each time that one is taken.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit then fails one write, not the process
  try {
    spectrail::dataset::set_module_folder(module_folder());
    return run_command_line(argc, argv);
  } catch (const spectrail::dataset::UsageError& error) {
    report("error", "", explain(error));
    return kExitUsage;
  } catch (const std::exception& error) {
    report("error", "", explain(error));
    return kExitFailed;
  }
}
