#include "server/engine/memory.h"

#include <dlfcn.h>
#include <malloc.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdlib>
#include <utility>

#include "kernels/ops/operation.h"
#include "server/audio/process_memory.h"

namespace spectrail::engine {
namespace {

// Smaller blocks are never refused, so that destructors and error messages can have theirs. The
// bounds on calls and on their queues keep those few.
constexpr size_t kLeastRefusedBytes = size_t{16} << 10;
constexpr size_t kLargeBlockBytes = size_t{4} << 20;

// For threads' stacks and the like, which would otherwise use up a small limit.
constexpr int64_t kUnmeasuredBytes = int64_t{16} << 20;
// A call that has just ended may still have caused a refusal.
constexpr std::chrono::milliseconds kRivalryTime{200};

std::atomic<int64_t> total_bytes = 0;
std::atomic<int64_t> resident_base_bytes = -1;  // until measuring begins
std::atomic<int64_t> measured_extra_bytes = 0;
std::atomic<int64_t> memory_user_count = 0;
std::atomic<int64_t> users_since_clearing = 0;  // of the caches
std::atomic<std::chrono::steady_clock::time_point> last_rivalry{};
thread_local int64_t guard_bytes = 0;
thread_local int64_t largest_block_bytes = 0;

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
  if (std::cmp_greater(size, largest_block_bytes)) throw MemoryRefused(true);
  const int64_t ceiling = size < kLargeBlockBytes ? guard_bytes : guard_bytes - guard_bytes / 8;
  const int64_t most_bytes = ceiling - static_cast<int64_t>(size);
  if (used_bytes() <= most_bytes) return;
  if (allocated_bytes() > most_bytes || measure_memory(most_bytes) > most_bytes)
    throw MemoryRefused(false);
}

bool has_glibc_malloc() {
  const auto library_of = [](const char* symbol) {
    Dl_info info{};
    dladdr(dlsym(RTLD_DEFAULT, symbol), &info);
    return info.dli_fbase;
  };
  return library_of("malloc") == library_of("gnu_get_libc_version");
}

// The blocks that stand for children are counted, and not resident.
int64_t resident_beyond_count_bytes() {
  const int64_t counted_bytes = allocated_bytes() - audio::ChildReservation::total_bytes();
  return audio::own_resident_bytes().anonymous - counted_bytes;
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

int64_t used_bytes() {
  return allocated_bytes() + measured_extra_bytes.load(std::memory_order_relaxed);
}

void begin_measuring_memory(int64_t limit_bytes, int thread_count) {
  if (!has_glibc_malloc()) return;
  // Each thread's heap keeps this much of what is freed, and trimming does not reach that.
  constexpr int kOtherThreadCount = 8;
  const auto kept_bytes = static_cast<int>(std::clamp<int64_t>(
      limit_bytes / 16 / (thread_count + kOtherThreadCount), 256 << 10, 16 << 20));
  mallopt(M_TRIM_THRESHOLD, kept_bytes);
  mallopt(M_MMAP_THRESHOLD, std::min<int>(kept_bytes, kLargeBlockBytes));
  resident_base_bytes = std::max<int64_t>(0, resident_beyond_count_bytes()) + kUnmeasuredBytes;
}

int64_t measure_memory(int64_t trim_above_bytes) {
  const auto measure = [] {
    measured_extra_bytes =
        std::max<int64_t>(0, resident_beyond_count_bytes() - resident_base_bytes);
  };
  if (resident_base_bytes < 0) return used_bytes();
  measure();
  if (measured_extra_bytes > 0 && used_bytes() > trim_above_bytes) {
    malloc_trim(0);
    measure();
  }
  return used_bytes();
}

MemoryGuard::MemoryGuard(int64_t limit_bytes, For use) {
  guard_bytes = limit_bytes;
  largest_block_bytes = use == For::kArrays ? limit_bytes / 4 : INT64_MAX;
}

MemoryGuard::~MemoryGuard() {
  guard_bytes = 0;
}

MemoryUser::MemoryUser() {
  ++memory_user_count;
  ++users_since_clearing;
}

MemoryUser::~MemoryUser() {
  if (memory_user_count > 1) last_rivalry = std::chrono::steady_clock::now();
  --memory_user_count;
}

Error explain_refusal(const MemoryRefused& refusal, const core::Limits& limits) {
  const int64_t rival_count = std::max<int64_t>(0, memory_user_count - 1);
  const bool has_rivals =
      rival_count > 0 || std::chrono::steady_clock::now() < last_rivalry.load() + kRivalryTime;
  const int64_t before_bytes = allocated_bytes();
  clear_stage_caches();
  // Unless others had it, or earlier calls' plans had some of it, the same would happen again.
  const bool was_cached = users_since_clearing.exchange(rival_count) > 1 &&
                          before_bytes - allocated_bytes() > (limits.memory_mib << 20) / 16;
  const bool may_succeed = !refusal.would_never_fit && (has_rivals || was_cached);
  const std::string text =
      core::over_limit(limits, &core::Limits::memory_mib,
                       refusal.would_never_fit ? "four times the call's largest array"
                                               : "the memory that calls need");
  return may_succeed ? Error(Fault::kBusy, "the server is busy: " + text)
                     : Error(Fault::kResourceExhausted, text);
}

}  // namespace spectrail::engine
