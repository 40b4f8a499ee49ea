#pragma once

#include <condition_variable>
#include <cstdint>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/core/cores.h"
#include "server/core/jobs/span_analysis.h"

namespace spectrail::core {

// Gives a file's spans in their order. Helper threads work ahead whenever a core is idle.
class SpanPool {
 public:
  // The cores must outlive it.
  SpanPool(SpanAnalysis analysis, Cores& cores) : analysis_(std::move(analysis)), cores_(&cores) {}
  // Not under a ForkLock, for which a helper may be waiting.
  ~SpanPool();
  SpanPool(const SpanPool&) = delete;
  SpanPool& operator=(const SpanPool&) = delete;

  int sample_rate_hz() const { return analysis_.sample_rate_hz(); }

  // Until the last one, whose damage, mix and profile are those of all. Throws what its work has
  // thrown.
  Span next();

 private:
  bool has_room() const;
  void compute_one(std::unique_lock<std::mutex>& lock, Backend& backend);
  void help();

  const SpanAnalysis analysis_;
  Cores* const cores_;
  std::unique_ptr<Backend> backend_;
  audio::DamageLog damage_;
  audio::MixMeter mix_;
  audio::ProfileSums profile_;

  std::mutex mutex_;  // guards all below but helpers_
  std::condition_variable has_changed_;
  std::map<int64_t, std::future<Span>> done_;
  int64_t begun_count_ = 0;
  int64_t given_count_ = 0;
  bool needs_more_ = true;
  std::vector<std::jthread> helpers_;
};

}  // namespace spectrail::core
