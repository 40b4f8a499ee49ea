#include "server/engine/memory.h"

#include <malloc.h>

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <utility>

namespace spectrail::engine {
namespace {

// Smaller blocks are never refused, so that destructors and error messages can have theirs. The
// bounds on calls and on their queues keep those few.
constexpr size_t kLeastRefusedBytes = size_t{16} << 10;
constexpr size_t kLargeBlockBytes = size_t{4} << 20;

std::atomic<int64_t> total_bytes = 0;
thread_local int64_t guard_bytes = 0;

// Kept for each thread, so that small blocks cost no atomic operation.
class Uncounted {
 public:
  ~Uncounted() { flush(); }

  void add(int64_t bytes) {
    bytes_ += bytes;
    if (std::cmp_greater_equal(std::abs(bytes_), kLeastRefusedBytes)) flush();
  }

 private:
  void flush() { total_bytes.fetch_add(std::exchange(bytes_, 0), std::memory_order_relaxed); }

  int64_t bytes_ = 0;
};

thread_local Uncounted uncounted;

void check_against_guard(size_t size) {
  if (guard_bytes == 0 || size < kLeastRefusedBytes) return;
  if (std::cmp_greater(size, guard_bytes / 4)) throw MemoryRefused(true);
  const int64_t ceiling = size < kLargeBlockBytes ? guard_bytes : guard_bytes - guard_bytes / 8;
  if (allocated_bytes() + static_cast<int64_t>(size) > ceiling) throw MemoryRefused(false);
}

// A preloaded tcmalloc calls operator new when it is first asked for a size.
int64_t counted_size(void* block) noexcept {
  thread_local volatile bool is_asking = false;  // glibc promises not to call back
  if (block == nullptr || is_asking) return 0;
  is_asking = true;
  const size_t size = malloc_usable_size(block);
  is_asking = false;
  return static_cast<int64_t>(size);
}

void* try_allocate(size_t size, size_t alignment) noexcept {
  void* const block =
      alignment <= alignof(std::max_align_t) ? std::malloc(size) : memalign(alignment, size);
  uncounted.add(counted_size(block));
  return block;
}

void* allocate(size_t size, size_t alignment) {
  check_against_guard(size);
  void* const block = try_allocate(size, alignment);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

void deallocate(void* block) noexcept {
  uncounted.add(-counted_size(block));
  std::free(block);
}

}  // namespace

int64_t allocated_bytes() {
  return total_bytes.load(std::memory_order_relaxed);
}

MemoryGuard::MemoryGuard(int64_t limit_bytes) {
  guard_bytes = limit_bytes;
}

MemoryGuard::~MemoryGuard() {
  guard_bytes = 0;
}

}  // namespace spectrail::engine

// All forms, since a sanitizer has its own for those that are left out.
// clang-format off
using std::align_val_t, std::nothrow_t;
namespace own = spectrail::engine;
void* operator new(size_t size) { return own::allocate(size, 1); }
void* operator new[](size_t size) { return own::allocate(size, 1); }
void* operator new(size_t size, align_val_t to) { return own::allocate(size, size_t(to)); }
void* operator new[](size_t size, align_val_t to) { return own::allocate(size, size_t(to)); }
void* operator new(size_t size, const nothrow_t&) noexcept { return own::try_allocate(size, 1); }
void* operator new[](size_t size, const nothrow_t&) noexcept { return own::try_allocate(size, 1); }
void* operator new(size_t size, align_val_t to, const nothrow_t&) noexcept { return own::try_allocate(size, size_t(to)); }
void* operator new[](size_t size, align_val_t to, const nothrow_t&) noexcept { return own::try_allocate(size, size_t(to)); }
void operator delete(void* block) noexcept { own::deallocate(block); }
void operator delete[](void* block) noexcept { own::deallocate(block); }
void operator delete(void* block, size_t) noexcept { own::deallocate(block); }
void operator delete[](void* block, size_t) noexcept { own::deallocate(block); }
void operator delete(void* block, align_val_t) noexcept { own::deallocate(block); }
void operator delete[](void* block, align_val_t) noexcept { own::deallocate(block); }
void operator delete(void* block, size_t, align_val_t) noexcept { own::deallocate(block); }
void operator delete[](void* block, size_t, align_val_t) noexcept { own::deallocate(block); }
void operator delete(void* block, const nothrow_t&) noexcept { own::deallocate(block); }
void operator delete[](void* block, const nothrow_t&) noexcept { own::deallocate(block); }
void operator delete(void* block, align_val_t, const nothrow_t&) noexcept { own::deallocate(block); }
void operator delete[](void* block, align_val_t, const nothrow_t&) noexcept { own::deallocate(block); }
// clang-format on
