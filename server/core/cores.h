#pragma once

#include <atomic>
#include <memory>

namespace spectrail::core {

// Counts a host's busy threads, so that a long file can put the idle cores to work. Thread-safe.
class Cores {
  struct Release {
    void operator()(Cores* cores) const { --cores->busy_count_; }
  };

 public:
  using Use = std::unique_ptr<Cores, Release>;

  explicit Cores(int count) : count_(count) {}

  int count() const { return count_; }
  bool has_idle() const { return busy_count_ < count_; }

  // A file's own thread never waits for a helper's, so for a moment too many may be busy.
  Use use() {
    ++busy_count_;
    return Use(this);
  }

  // Null if none is idle.
  Use use_idle() {
    const bool was_idle = busy_count_++ < count_;
    Use taken(this);
    return was_idle ? std::move(taken) : nullptr;
  }

 private:
  const int count_;
  std::atomic<int> busy_count_ = 0;
};

}  // namespace spectrail::core
