#pragma once

#include <algorithm>
#include <cstddef>
#include <list>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/ops/operation.h"

namespace spectrail::engine {

// What a free thread can take on.
struct Appetite {
  bool host_work;
  bool steps;
  size_t batch_bytes;
};

// Decides what a free worker does next. It has no threads, locks or clock of its own.
//
// Each stream holds at most one ticket, and goes to the back of the queue after every turn, so a
// long file cannot starve a short one. Nothing ever waits for a batch to fill: batches grow only
// because steps pile up while the workers or back ends are busy.
template <class Owner>
class Batcher {
 public:
  struct Ticket {
    Owner owner;
    std::optional<Step> step;  // if unset, the turn is host work such as decoding
  };

  void add(Ticket ticket) { queue_.push_back(std::move(ticket)); }

  // Takes the oldest ticket that suits. Host work goes alone. A step brings along the later steps
  // of its stage, in order, while they fit in the batch.
  std::vector<Ticket> take(Appetite appetite) {
    std::vector<Ticket> taken;
    auto at = std::ranges::find_if(
        queue_, [&](const Ticket& t) { return t.step ? appetite.steps : appetite.host_work; });
    if (at == queue_.end()) return taken;
    const std::optional<Step> first = at->step;
    at = move_out(at, taken);
    if (!first) return taken;

    for (size_t bytes = first->bytes; at != queue_.end();) {
      const std::optional<Step>& step = at->step;
      if (!step || step->stage != first->stage) {
        ++at;
        continue;
      }
      bytes += step->bytes;
      if (bytes > appetite.batch_bytes) break;
      at = move_out(at, taken);
    }
    return taken;
  }

  bool empty() const { return queue_.empty(); }

 private:
  auto move_out(typename std::list<Ticket>::iterator at, std::vector<Ticket>& taken) {
    taken.push_back(std::move(*at));
    return queue_.erase(at);
  }

  std::list<Ticket> queue_;
};

}  // namespace spectrail::engine
