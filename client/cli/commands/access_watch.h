#pragma once

#include <set>
#include <string>

#include "client/cli/connection/access_files.h"
#include "server/engine/ticker.h"
#include "server/rpc/metrics.h"
#include "server/rpc/server.h"

namespace spectrail::cli {

// Keeps a server's certificates and tokens in step with their files, and tells the log and the
// metrics, which may be null, when the certificates expire.
class AccessWatch {
 public:
  AccessWatch(AccessFiles files, const rpc::Access& access, rpc::Server& server,
              rpc::Metrics* metrics);

 private:
  void reload();
  void check_validity();
  void complain(const std::string& text);

  const AccessFiles files_;
  rpc::Server* server_;
  rpc::Metrics* metrics_;
  rpc::Access in_use_;
  rpc::Access last_read_;
  std::set<std::string> complaints_;  // each is logged once, until new files are taken
  std::optional<engine::Ticker> ticker_;
};

}  // namespace spectrail::cli
