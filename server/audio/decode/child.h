#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/ops/spool.h"
#include "server/audio/descriptor.h"
#include "server/audio/process_memory.h"

namespace spectrail::audio {

// A program that filters a spool. It has no shell, and no descriptors but its standard three. It is
// killed if it outlives this object. Its memory counts as this process's, so the constructor and
// read() may throw std::bad_alloc.
class Child {
 public:
  using Clock = std::chrono::steady_clock;
  // Gets each line of its standard error, during read().
  using Listener = std::function<void(std::string_view line)>;

  // Searches $PATH. Throws std::system_error if the program does not start.
  Child(std::vector<std::string> arguments, const Spool& input, Listener listener);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  // Fills `bytes`, unless the output ends first, and gives the count. Nothing at the deadline.
  std::optional<size_t> read(std::span<char> bytes, Clock::time_point deadline);

  // Once the output has ended: the status as from waitpid, or nothing at the deadline.
  std::optional<int> wait(Clock::time_point deadline);

 private:
  void send_input();
  void pass_on_lines();

  ChildReservation reservation_;
  const Spool* input_;
  int64_t sent_bytes_ = 0;
  Descriptor to_input_;
  Descriptor from_output_;
  Descriptor from_errors_;
  Listener listener_;
  std::string line_;
  pid_t id_ = 0;
  std::optional<int> status_;
};

}  // namespace spectrail::audio
