// Who has had how much of the workers lately. None of this has a lock or a clock of its own.
#pragma once

#include <climits>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <string>

namespace spectrail::engine {

// Whose a stream is. Clients share the workers equally, and a client's connections share its part.
struct Caller {
  std::string client;
  std::string connection;
  int max_threads = INT_MAX;  // that work for the client at once
};

// Seconds of work, which fade.
class Usage {
 public:
  void add(double work_s, double now_s) {
    const double now = now_s / kFadeS;
    level_ = now + std::log(work_s + std::exp(level_ - now));
  }

  // A logarithm that rises with time in place of fading, so that two compare without a clock.
  double level() const { return level_; }

  int running_count = 0;

 private:
  static constexpr double kFadeS = 0.25;

  double level_ = -INFINITY;
};

// A stream's place in that order.
struct Share {
  std::shared_ptr<Usage> client = std::make_shared<Usage>();
  std::shared_ptr<Usage> connection = std::make_shared<Usage>();
  int max_threads = INT_MAX;

  bool has_room() const { return client->running_count < max_threads; }

  // Whether it has had less than the other, and by a factor of more than e to the `margin`.
  bool is_behind(const Share& other, double margin = 0) const {
    return client != other.client ? client->level() + margin < other.client->level()
                                  : connection->level() + margin < other.connection->level();
  }
};

// Keeps a caller's usage from one call to the next.
class Shares {
 public:
  Share of(const Caller& caller) {
    if (usages_.size() >= size_to_prune_) {
      std::erase_if(usages_, [](const auto& entry) { return entry.second.use_count() == 1; });
      size_to_prune_ = 2 * usages_.size() + kLeastKeptCount;
    }
    return {usage_of(caller.client), usage_of(caller.client + '\n' + caller.connection),
            caller.max_threads};
  }

 private:
  static constexpr size_t kLeastKeptCount = 1024;

  std::shared_ptr<Usage> usage_of(const std::string& name) {
    std::shared_ptr<Usage>& usage = usages_[name];
    if (!usage) usage = std::make_shared<Usage>();
    return usage;
  }

  std::map<std::string, std::shared_ptr<Usage>> usages_;
  size_t size_to_prune_ = kLeastKeptCount;
};

}  // namespace spectrail::engine
