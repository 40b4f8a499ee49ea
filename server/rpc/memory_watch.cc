#include "server/rpc/memory_watch.h"

#include <algorithm>
#include <span>

namespace spectrail::rpc {
namespace {

// Faster than gRPC has been seen to take in messages.
constexpr int64_t kMostBytesPerMs = 8 << 20;
// Freeing the others' memory takes a few ticks.
constexpr int kTicksBeforeLiveCalls = 10;

}  // namespace

MemoryWatch::MemoryWatch(Gate& gate) : gate_(&gate), limits_(&gate.engine().limits()) {}

engine::Ticker::Period MemoryWatch::next_period() const {
  const int64_t room_bytes = most_bytes_for_new_calls(*limits_) - engine::used_bytes();
  return engine::Ticker::Period(std::clamp<int64_t>(room_bytes / kMostBytesPerMs, 2, 1000));
}

void MemoryWatch::tick() {
  using enum OpenCall::Phase;
  const int64_t most_bytes = most_bytes_for_new_calls(*limits_);
  const int64_t used_bytes = engine::measure_memory(most_bytes);
  over_count_ = used_bytes > limits_->memory_mib << 20 ? over_count_ + 1 : 0;
  if (used_bytes <= most_bytes) return;

  std::vector<std::shared_ptr<OpenCall>> calls = gate_->open_calls();
  std::erase_if(calls, [](const auto& call) { return call->phase() == kFinished; });
  if (calls.empty()) return;
  calls.erase(calls.begin());  // the oldest stays, so that some call always gets through
  const OpenCall::Phase last = over_count_ > kTicksBeforeLiveCalls ? kLive
                               : over_count_ > 0                   ? kBulk
                                                                   : kFirstMessage;
  std::erase_if(calls, [&](const auto& call) { return call->phase() > last; });
  const Error error = busy_error(*limits_, &core::Limits::memory_mib, "the memory that calls need");
  for (const std::shared_ptr<OpenCall>& call : std::span(calls).subspan(calls.size() / 2))
    call->end_as_busy(error);
}

}  // namespace spectrail::rpc
