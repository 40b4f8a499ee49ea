// Every load and store of a kernel comes here. The kernels are compiled with ThreadSanitizer's
// instrumentation, and this takes the place of its library.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cuda_sim {

// Who touched a word last.
struct Access {
  uint32_t time;
  uint16_t who;  // a thread of a block or, if several did so side by side, their group
};

// Of a word of four bytes. It starts as zeros.
struct WordHistory {
  Access write;
  Access reads;
  Access atomics;
};

// The grid tells of all that orders two accesses. A shuffle or a ballot does not.
void note_launch();
void note_block();
void note_block_barrier();
void note_warp_barrier(int warp);
// The thread that runs next, or -1 after the launch.
void note_thread(int thread, const void* stack_bottom, size_t stack_bytes);

void note_atomic(const void* address, size_t bytes);

}  // namespace cuda_sim
