// The memory limit holds for every operation, plan and buffer without their knowing: a program
// that links operator_new.cc counts what is in use, and refuses more to a thread that works on a
// call. Without that file nothing is counted, and nothing refused.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

#include "server/core/limits.h"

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

// As the caller should hear of it. It also frees the caches. `has_rivals` says whether other calls
// are open.
Error explain_refusal(const MemoryRefused& refusal, const core::Limits& limits, bool has_rivals);

// For operator new and delete.
void* allocate(size_t size, size_t alignment);
void* try_allocate(size_t size, size_t alignment) noexcept;
void deallocate(void* block) noexcept;

}  // namespace spectrail::engine
