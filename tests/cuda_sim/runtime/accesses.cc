#include "tests/cuda_sim/runtime/accesses.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <vector>

#include "tests/cuda_sim/runtime/device.h"
#include "tests/cuda_sim/runtime/fault.h"
#include "tests/cuda_sim/runtime/machine.h"

// From sections.ld.
extern "C" char cuda_sim_shared_begin[];
extern "C" char cuda_sim_shared_end[];
extern "C" const char cuda_sim_constants_begin[];
extern "C" const char cuda_sim_constants_end[];

namespace cuda_sim {
namespace {

enum class AccessKind { kRead, kWrite, kAtomic };

// Values of Access::who beyond the threads.
constexpr uint16_t kFirstWarp = 1024;
constexpr uint16_t kWholeBlock = 2048;
constexpr uint16_t kSeveralBlocks = 4096;
constexpr int kWordBytes = 4;

bool lies_in(const void* address, const void* begin, size_t bytes) {
  return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(begin) < bytes;
}

// The machine's lock guards it.
class AccessChecker {
 public:
  void begin_launch() {
    launch_time_ = ++time_;
    allocation_ = {};
  }

  void begin_block() {
    block_time_ = barrier_time_ = ++time_;
    if (dirty_begin_ < dirty_end_)
      std::memset(dirty_begin_, kGarbageByte, dirty_end_ - dirty_begin_);
    dirty_begin_ = cuda_sim_shared_end;
    dirty_end_ = cuda_sim_shared_begin;
  }

  void pass_block_barrier() { barrier_time_ = ++time_; }
  void pass_warp_barrier(int warp) { warp_times_[warp] = ++time_; }
  void switch_to(int thread) { thread_ = static_cast<uint16_t>(thread); }

  void check(AccessKind kind, const void* address, size_t bytes) {
    const auto* const first = static_cast<const char*>(address);
    if (lies_in(first, cuda_sim_shared_begin, shared_.size() * kWordBytes)) {
      const ptrdiff_t offset = first - cuda_sim_shared_begin;
      if (kind != AccessKind::kRead) {
        dirty_begin_ = std::min(dirty_begin_, cuda_sim_shared_begin + offset);
        dirty_end_ = std::max(dirty_end_, cuda_sim_shared_begin + offset + bytes);
      }
      check_words(kind, shared_.data(), offset, bytes, block_time_);
      return;
    }
    if (!lies_in(first, allocation_.start, allocation_.bytes)) {
      const bool is_constant = lies_in(first, &builtins, sizeof builtins) ||
                               lies_in(first, cuda_sim_constants_begin,
                                       cuda_sim_constants_end - cuda_sim_constants_begin);
      if (kind == AccessKind::kRead && is_constant) return;
      allocation_ = machine().memory.find(machine().working_device, first);
    }
    insist(lies_in(first + bytes - 1, allocation_.start, allocation_.bytes),
           "a kernel touches what is not its device's memory");
    count_traffic(kind, first - allocation_.start, bytes);
    check_words(kind, allocation_.history, first - allocation_.start, bytes, launch_time_);
  }

 private:
  // A word counts once for each way in a launch, as it would behind a cache that holds them all.
  void count_traffic(AccessKind kind, size_t offset, size_t bytes) {
    for (size_t i = offset / kWordBytes; i * kWordBytes < offset + bytes; ++i) {
      const WordHistory& word = allocation_.history[i];
      const bool is_written = std::max(word.write.time, word.atomics.time) >= launch_time_;
      if (!is_written && (kind != AccessKind::kRead || word.reads.time < launch_time_))
        counters_->device_traffic_bytes += kWordBytes;
    }
  }

  // What happened before `since` is of no concern.
  void check_words(AccessKind kind, WordHistory* words, size_t offset, size_t bytes,
                   uint32_t since) const {
    for (size_t i = offset / kWordBytes; i * kWordBytes < offset + bytes; ++i) {
      WordHistory& word = words[i];
      insist(precedes(word.write, since), "a race: a word is used while another thread writes it");
      insist(kind == AccessKind::kRead || precedes(word.reads, since),
             "a race: a word is written while another thread reads it");
      insist(kind == AccessKind::kAtomic || precedes(word.atomics, since),
             "a race: a word is used while another thread updates it");
      Access& own = kind == AccessKind::kWrite  ? word.write
                    : kind == AccessKind::kRead ? word.reads
                                                : word.atomics;
      own = {time_, precedes(own, since) ? thread_ : group_with(own)};
    }
  }

  bool is_of_own_warp(Access access) const {
    return (access.who < kFirstWarp ? access.who / kLanes : access.who - kFirstWarp) ==
           thread_ / kLanes;
  }

  bool precedes(Access access, uint32_t since) const {
    if (access.time < since) return true;
    if (access.time < block_time_ || access.who == kSeveralBlocks) return false;
    return access.who == thread_ || access.time < barrier_time_ ||
           (is_of_own_warp(access) && access.time < warp_times_[thread_ / kLanes]);
  }

  uint16_t group_with(Access access) const {
    if (access.time < block_time_ || access.who == kSeveralBlocks) return kSeveralBlocks;
    return is_of_own_warp(access) ? kFirstWarp + thread_ / kLanes : kWholeBlock;
  }

  uint32_t time_ = 0;
  uint32_t launch_time_ = 0;
  uint32_t block_time_ = 0;
  uint32_t barrier_time_ = 0;
  std::array<uint32_t, kLanes> warp_times_{};
  uint16_t thread_ = 0;
  Counters* counters_ = &machine().counters;
  Memory::Allocation allocation_;  // the last that was used
  std::vector<WordHistory> shared_ =
      std::vector<WordHistory>((cuda_sim_shared_end - cuda_sim_shared_begin) / kWordBytes + 1);
  char* dirty_begin_ = cuda_sim_shared_begin;  // what is no longer garbage
  char* dirty_end_ = cuda_sim_shared_end;
};

AccessChecker& checker() {
  static auto* const instance = new AccessChecker;
  return *instance;
}

// Of the thread that is being checked. Host code in the kernels' files is instrumented too, and is
// told apart by its stack.
std::atomic<const void*> checked_stack = nullptr;
std::atomic<size_t> checked_stack_bytes = 0;

[[gnu::always_inline]] inline void note(AccessKind kind, const void* address, size_t bytes) {
  const void* const stack = checked_stack.load(std::memory_order_relaxed);
  const size_t stack_bytes = checked_stack_bytes.load(std::memory_order_relaxed);
  if (lies_in(__builtin_frame_address(0), stack, stack_bytes) &&
      !lies_in(address, stack, stack_bytes) && bytes > 0)
    checker().check(kind, address, bytes);
}

}  // namespace

void note_launch() {
  checker().begin_launch();
}
void note_block() {
  checker().begin_block();
}
void note_block_barrier() {
  checker().pass_block_barrier();
}
void note_warp_barrier(int warp) {
  checker().pass_warp_barrier(warp);
}

void note_thread(int thread, const void* stack_bottom, size_t stack_bytes) {
  checker().switch_to(thread);
  checked_stack.store(stack_bottom, std::memory_order_relaxed);
  checked_stack_bytes.store(stack_bytes, std::memory_order_relaxed);
}

void note_atomic(const void* address, size_t bytes) {
  note(AccessKind::kAtomic, address, bytes);
}

}  // namespace cuda_sim

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the compiler's names
#define CUDA_SIM_HOOKS(bytes)                                     \
  void __tsan_read##bytes(const void* address) {                  \
    cuda_sim::note(cuda_sim::AccessKind::kRead, address, bytes);  \
  }                                                               \
  void __tsan_write##bytes(const void* address) {                 \
    cuda_sim::note(cuda_sim::AccessKind::kWrite, address, bytes); \
  }

extern "C" {
CUDA_SIM_HOOKS(1)
CUDA_SIM_HOOKS(2)
CUDA_SIM_HOOKS(4)
CUDA_SIM_HOOKS(8)
CUDA_SIM_HOOKS(16)

void __tsan_read_range(const void* address, size_t bytes) {
  cuda_sim::note(cuda_sim::AccessKind::kRead, address, bytes);
}
void __tsan_write_range(const void* address, size_t bytes) {
  cuda_sim::note(cuda_sim::AccessKind::kWrite, address, bytes);
}
void __tsan_vptr_update(void** /*place*/, void* /*value*/) {}
void __tsan_init() {}
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
