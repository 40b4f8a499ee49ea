// The memory limit holds for every operation, plan and buffer without their knowing: a program
// that links operator_new.cc counts what is in use, and refuses more to a thread that works on a
// call. Without that file nothing is counted, and nothing refused. What libraries take by malloc
// is found by measuring.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

#include "server/core/limits.h"

namespace spectrail::engine {

// By operator new, in the whole process. Each thread's last few kilobytes may be missing.
int64_t allocated_bytes();

// That, and what the last measurement has found beyond it.
int64_t used_bytes();

// From now on, the growth of the resident size counts too: gRPC's buffers, the codecs' and the gaps
// in the heap. Does nothing unless the allocator is glibc's, since others keep what is freed.
void begin_measuring_memory(int64_t limit_bytes, int thread_count);
// Gives the new used_bytes(). If that is over `trim_above_bytes`, it first returns freed memory to
// the system.
int64_t measure_memory(int64_t trim_above_bytes);

class MemoryRefused : public std::bad_alloc {
 public:
  explicit MemoryRefused(bool never) : would_never_fit(never) {}
  bool would_never_fit;
};

// While it lives, operator new throws MemoryRefused on this thread rather than pass the limit. No
// single array may take over a quarter of it, and the last eighth is kept for small blocks.
class MemoryGuard {
 public:
  enum class For { kArrays, kMessages };

  explicit MemoryGuard(int64_t limit_bytes, For use = For::kArrays);
  ~MemoryGuard();
  MemoryGuard(const MemoryGuard&) = delete;
  MemoryGuard& operator=(const MemoryGuard&) = delete;
};

// While it lives, one more call competes for the memory.
class MemoryUser {
 public:
  MemoryUser();
  ~MemoryUser();
  MemoryUser(const MemoryUser&) = delete;
  MemoryUser& operator=(const MemoryUser&) = delete;
};

// As the caller should hear of it: as a busy server, if other calls may have had the memory. It
// also frees the caches.
Error explain_refusal(const MemoryRefused& refusal, const core::Limits& limits);

// For operator new and delete.
void* allocate(size_t size, size_t alignment);
void* try_allocate(size_t size, size_t alignment) noexcept;
void deallocate(void* block) noexcept;

}  // namespace spectrail::engine
