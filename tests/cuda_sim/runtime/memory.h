#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

#include "tests/cuda_sim/runtime/accesses.h"

namespace cuda_sim {

// Device and pinned allocations. Both start as garbage and end at an inaccessible page. Device
// memory is itself inaccessible except while its own device works.
class Memory {
 public:
  static constexpr int kPinned = -1;  // in place of a device's ordinal

  struct Allocation {
    int owner = kPinned;
    const char* start = nullptr;
    size_t bytes = 0;
    char* pages = nullptr;
    size_t page_bytes = 0;  // without the guard page
    WordHistory* history = nullptr;
  };

  // What is never used need not be filled.
  void* allocate(int owner, size_t bytes, bool is_used = true);
  void release(void* address, bool pinned);

  // Whether the range lies within one allocation of that owner.
  bool holds(int owner, const void* address, size_t bytes) const;

  // The last of that owner that starts at the address or before it, or else an empty one.
  Allocation find(int owner, const void* address) const;

  size_t used_bytes(int owner) const;
  int64_t count() const { return static_cast<int64_t>(allocations_.size()); }

  void set_accessible(int device, bool accessible) const;

 private:
  std::map<const char*, Allocation, std::less<>> allocations_;
};

}  // namespace cuda_sim
