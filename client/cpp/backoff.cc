#include "client/cpp/backoff.h"

#include <algorithm>
#include <random>
#include <thread>

namespace spectrail {

bool Backoff::pause() {
  constexpr std::chrono::duration<double> kLongestPause{2};
  const auto now = std::chrono::steady_clock::now();
  if (!first_) first_ = now;
  if (now - *first_ >= patience_) return false;
  thread_local std::minstd_rand random{std::random_device()()};
  std::this_thread::sleep_for(longest_ * std::uniform_real_distribution(0.5, 1.0)(random));
  longest_ = std::min(1.5 * longest_, kLongestPause);
  return true;
}

}  // namespace spectrail
