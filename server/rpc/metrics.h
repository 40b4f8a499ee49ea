#pragma once

#include <memory>
#include <string>

#include "server/engine/engine.h"
#include "server/rpc/access.h"
#include "server/rpc/call_record.h"

namespace spectrail::rpc {

// Serves /metrics over HTTP, for Prometheus. No label holds anything that a client has sent.
class Metrics {
 public:
  // Throws Error if it cannot listen. The engine must outlive it.
  Metrics(const engine::Engine& engine, const std::string& listen_address);
  ~Metrics();

  int port() const;

  // Thread-safe.
  void set_validity(const Validity& validity);
  void count(const CallRecord& call);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace spectrail::rpc
