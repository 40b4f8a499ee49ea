#include "server/engine/memory.h"

#include <malloc.h>

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <utility>

#include "kernels/ops/operation.h"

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

}  // namespace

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

int64_t allocated_bytes() {
  return total_bytes.load(std::memory_order_relaxed);
}

MemoryGuard::MemoryGuard(int64_t limit_bytes) {
  guard_bytes = limit_bytes;
}

MemoryGuard::~MemoryGuard() {
  guard_bytes = 0;
}

Error explain_refusal(const MemoryRefused& refusal, const core::Limits& limits, bool has_rivals) {
  const int64_t before_bytes = allocated_bytes();
  clear_stage_caches();
  // Unless others had it, or the caches had much of it, the same would happen again.
  const bool was_cached = before_bytes - allocated_bytes() > (limits.memory_mib << 20) / 2;
  const bool may_succeed = !refusal.would_never_fit && (has_rivals || was_cached);
  const std::string text =
      core::over_limit(limits, &core::Limits::memory_mib,
                       refusal.would_never_fit ? "four times the call's largest array"
                                               : "the memory that calls need");
  return may_succeed ? Error(Fault::kBusy, "the server is busy: " + text)
                     : Error(Fault::kResourceExhausted, text);
}

}  // namespace spectrail::engine
