// SIGINT and SIGTERM. A container's first process would ignore them if it left them alone.
#pragma once

#include <functional>

namespace spectrail::cli {

// Before any other thread starts. Either signal then ends the process by end_by_signal().
void watch_stop_signals();

// Removes unfinished files first.
[[noreturn]] void end_by_signal(int number);

// While it lives, `handle` gets those signals instead, on a thread of their own. One at a time.
class StopSignalHandler {
 public:
  explicit StopSignalHandler(std::function<void(int number)> handle);
  ~StopSignalHandler();
  StopSignalHandler(const StopSignalHandler&) = delete;
  StopSignalHandler& operator=(const StopSignalHandler&) = delete;

 private:
  std::function<void(int)> handle_;
};

}  // namespace spectrail::cli
