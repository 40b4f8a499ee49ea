#include "tests/cuda_sim/runtime/grid.h"

#include <array>
#include <deque>
#include <numeric>
#include <utility>
#include <vector>

#include "tests/cuda_sim/runtime/device.h"
#include "tests/cuda_sim/runtime/fault.h"
#include "tests/cuda_sim/runtime/fiber.h"

namespace cuda_sim {
namespace {

uint3 unflatten(uint64_t index, dim3 size) {
  return {static_cast<unsigned>(index % size.x), static_cast<unsigned>(index / size.x % size.y),
          static_cast<unsigned>(index / size.x / size.y)};
}

struct WarpValues {
  std::array<uint64_t, kLanes> of_lane;
  uint32_t present;
};

struct Warp {
  uint32_t alive = 0;
  uint32_t waiting = 0;
  std::array<uint32_t, kLanes> masks{};
  std::array<uint64_t, kLanes> brought{};

  // A lane may reach its next meeting before the others have read the last one's result.
  std::array<WarpValues, kLanes + 1> results{};
  std::array<const WarpValues*, kLanes> result_of_lane{};
  int meeting_count = 0;
  bool is_at_barrier = false;
};

// The block that is running. The machine's lock guards it.
class Block {
 public:
  void run(dim3 size, const std::function<void()>& body, std::minstd_rand& random) {
    const auto thread_count = static_cast<int>(size.x * size.y * size.z);
    body_ = &body;
    while (std::ssize(fibers_) < thread_count) fibers_.emplace_back(run_thread);
    indices_.resize(thread_count);
    for (Warp& warp : warps_) warp.alive = 0;
    for (int thread = 0; thread < thread_count; ++thread) {
      indices_[thread] = unflatten(thread, size);
      warps_[thread / kLanes].alive |= 1U << thread % kLanes;
      runnable_.push_back(thread);
    }
    alive_count_ = thread_count;
    while (!runnable_.empty()) {
      std::swap(runnable_[random() % runnable_.size()], runnable_.back());
      current_ = runnable_.back();
      runnable_.pop_back();
      threadIdx = indices_[current_];
      Fiber& fiber = fibers_[current_];
      note_thread(current_, fiber.stack().bottom, fiber.stack().bytes);
      fiber.resume();
    }
    note_thread(-1, nullptr, 0);
    insist(alive_count_ == 0,
           "deadlock: threads wait at a barrier or shuffle that others never reach");
  }

  int lane() const { return current_ % kLanes; }

  void yield() {
    runnable_.push_back(current_);
    suspend();
  }

  void wait_for_block(uint32_t source_line) {
    insist(at_barrier_.empty() || source_line == barrier_line_,
           "threads of a block wait at different barriers");
    barrier_line_ = source_line;
    at_barrier_.push_back(current_);
    open_barrier_if_full();
    suspend();
  }

  const WarpValues& meet_warp(uint32_t mask, uint64_t value) {
    insist((mask >> lane() & 1) != 0, "a lane is missing from its own warp mask");
    Warp& warp = warps_[current_ / kLanes];
    warp.waiting |= 1U << lane();
    warp.masks[lane()] = mask;
    warp.brought[lane()] = value;
    end_meeting_if_full(warp, mask);
    suspend();
    return *warp.result_of_lane[lane()];
  }

  void wait_for_warp() {
    warps_[current_ / kLanes].is_at_barrier = true;
    meet_warp(~0U, 0);
  }

 private:
  static void run_thread();

  void suspend() { fibers_[current_].suspend(); }

  // As on hardware, nobody waits for a thread that has ended.
  void end_thread() {
    --alive_count_;
    open_barrier_if_full();
    Warp& warp = warps_[current_ / kLanes];
    warp.alive &= ~(1U << lane());
    for (int other = 0; other < kLanes && warp.waiting != 0; ++other) {
      if ((warp.waiting >> other & 1) != 0) end_meeting_if_full(warp, warp.masks[other]);
    }
    suspend();
  }

  void open_barrier_if_full() {
    if (std::ssize(at_barrier_) != alive_count_) return;
    note_block_barrier();
    runnable_.insert(runnable_.end(), at_barrier_.begin(), at_barrier_.end());
    at_barrier_.clear();
  }

  void end_meeting_if_full(Warp& warp, uint32_t mask) {
    const uint32_t present = mask & warp.alive;
    if ((warp.waiting & present) != present) return;
    WarpValues& values = warp.results[warp.meeting_count % warp.results.size()];
    for (int other = 0; other < kLanes; ++other) {
      const bool is_present = (present >> other & 1) != 0;
      if (is_present && warp.masks[other] != mask) return;
      values.of_lane[other] = is_present ? warp.brought[other] : ~uint64_t{0};
    }
    values.present = present;
    ++warp.meeting_count;
    warp.waiting &= ~present;
    if (std::exchange(warp.is_at_barrier, false)) note_warp_barrier(current_ / kLanes);
    for (int other = 0; other < kLanes; ++other) {
      if ((present >> other & 1) == 0) continue;
      warp.result_of_lane[other] = &values;
      runnable_.push_back(current_ - lane() + other);
    }
  }

  const std::function<void()>* body_ = nullptr;
  std::deque<Fiber> fibers_;
  std::vector<uint3> indices_;
  std::array<Warp, kLanes> warps_;
  std::vector<int> runnable_;
  std::vector<int> at_barrier_;
  uint32_t barrier_line_ = 0;
  int alive_count_ = 0;
  int current_ = 0;
};

// Never destroyed: that would unwind the fibers.
Block& block() {
  static auto* const instance = new Block;
  return *instance;
}

void Block::run_thread() {
  (*block().body_)();
  block().end_thread();
}

}  // namespace

void run_grid(dim3 grid, dim3 threads, const std::function<void()>& thread_body,
              std::minstd_rand& random) {
  note_launch();
  std::vector<uint64_t> order(uint64_t{grid.x} * grid.y * grid.z);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random);
  for (const uint64_t index : order) {
    blockIdx = unflatten(index, grid);
    note_block();
    block().run(threads, thread_body, random);
  }
}

void wait_for_block(uint32_t source_line) {
  block().wait_for_block(source_line);
}
void yield() {
  block().yield();
}
void wait_for_warp() {
  block().wait_for_warp();
}
uint64_t exchange(uint32_t mask, uint64_t value, int source_lane) {
  return block().meet_warp(mask, value).of_lane[source_lane];
}
uint32_t vote(uint32_t mask, bool is_for) {
  const WarpValues& votes = block().meet_warp(mask, is_for ? 1 : 0);
  uint32_t ballot = 0;
  for (int other = 0; other < kLanes; ++other) ballot |= (votes.of_lane[other] & 1) << other;
  return ballot & votes.present;
}
int lane() {
  return block().lane();
}

}  // namespace cuda_sim
