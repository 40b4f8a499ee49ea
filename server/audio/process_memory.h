// Memory as the operating system counts it.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace spectrail::audio {

struct ResidentBytes {
  int64_t all = 0;
  int64_t anonymous = 0;  // without the code, and other pages of files
};

// Zeros if the process is gone, or there is no /proc. It allocates nothing.
ResidentBytes resident_bytes_of(pid_t process);
ResidentBytes own_resident_bytes();

// Holds memory for a child process, in blocks that are never touched and so cost nothing. Whatever
// counts or refuses this process's allocations then does the same for its children.
class ChildReservation {
 public:
  explicit ChildReservation(int64_t bytes) { grow_to(bytes); }
  ChildReservation(const ChildReservation&) = delete;
  ChildReservation& operator=(const ChildReservation&) = delete;

  // Throws std::bad_alloc.
  void grow_to(int64_t bytes);

  // Of all that live.
  static int64_t total_bytes();

 private:
  struct Release {
    void operator()(void* block) const;
  };

  std::vector<std::unique_ptr<void, Release>> blocks_;
};

}  // namespace spectrail::audio
