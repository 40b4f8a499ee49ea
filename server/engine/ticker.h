#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace spectrail::engine {

// Calls `tick` on a thread of its own after each period, for as long as it lives.
class Ticker {
 public:
  using Period = std::chrono::milliseconds;

  Ticker(Period period, std::function<void()> tick)
      : Ticker([period] { return period; }, std::move(tick)) {}

  Ticker(std::function<Period()> next_period, std::function<void()> tick)
      : thread_(
            [period = std::move(next_period), tick = std::move(tick)](const std::stop_token& stop) {
              std::mutex mutex;
              std::condition_variable_any never;
              std::unique_lock lock(mutex);
              while (!never.wait_for(lock, stop, period(), [&] { return stop.stop_requested(); }))
                tick();
            }) {}

 private:
  std::jthread thread_;
};

}  // namespace spectrail::engine
