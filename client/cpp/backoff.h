#pragma once

#include <chrono>
#include <optional>

namespace spectrail {

// Pauses that grow, and that differ from caller to caller.
class Backoff {
 public:
  explicit Backoff(std::chrono::duration<double> patience) : patience_(patience) {}

  // Returns false, at once, if the patience has run out since the first pause.
  bool pause();

 private:
  std::chrono::duration<double> patience_;
  std::chrono::duration<double> longest_{0.05};
  std::optional<std::chrono::steady_clock::time_point> first_;
};

}  // namespace spectrail
