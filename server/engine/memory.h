// The memory limit holds for every operation, plan and buffer without their knowing: this module
// replaces operator new, counts what is in use, and refuses more to a thread that works on a call.
#pragma once

#include <cstdint>
#include <new>

namespace spectrail::engine {

// By operator new, in the whole process. Each thread's last few kilobytes may be missing.
int64_t allocated_bytes();

class MemoryRefused : public std::bad_alloc {
 public:
  explicit MemoryRefused(bool never) : would_never_fit(never) {}
  bool would_never_fit;
};

// While it lives, operator new throws MemoryRefused on this thread rather than pass the limit. No
// single block may take over a quarter of it, and the last eighth is kept for small ones.
class MemoryGuard {
 public:
  explicit MemoryGuard(int64_t limit_bytes);
  ~MemoryGuard();
  MemoryGuard(const MemoryGuard&) = delete;
  MemoryGuard& operator=(const MemoryGuard&) = delete;
};

}  // namespace spectrail::engine
