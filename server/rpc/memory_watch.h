#pragma once

#include "server/engine/ticker.h"
#include "server/rpc/gate.h"

namespace spectrail::rpc {

// gRPC takes in a whole message before the server sees its size, so no allocation can be refused in
// time. This measures the process, more often as it nears the limit, and ends calls as busy while
// it is over: first the newest of those whose clients lose least.
class MemoryWatch {
 public:
  explicit MemoryWatch(Gate& gate);

 private:
  engine::Ticker::Period next_period() const;
  void tick();

  Gate* gate_;
  const core::Limits* limits_;
  int over_count_ = 0;  // ticks in a row
  engine::Ticker ticker_{[this] { return next_period(); }, [this] { tick(); }};
};

}  // namespace spectrail::rpc
