// FFmpeg's allocator. A few bytes of a file can describe gigabytes of tables, and FFmpeg itself
// limits only each single allocation.
#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>

static _Thread_local int64_t budget_bytes = INT64_MAX;

// How much more this thread may allocate. It stays below 0 once an allocation has been refused.
int64_t* av_thread_budget_bytes(void) {
  return &budget_bytes;
}

static int spend(size_t bytes) {
  if (budget_bytes >= 0) budget_bytes -= (int64_t)bytes;
  return budget_bytes >= 0;
}

void* budgeted_malloc(size_t size) {
  return spend(size) ? malloc(size) : NULL;
}

int budgeted_posix_memalign(void** block, size_t alignment, size_t size) {
  return spend(size) ? posix_memalign(block, alignment, size) : ENOMEM;
}

void* budgeted_realloc(void* block, size_t size) {
  const size_t held = malloc_usable_size(block);
  return size <= held || spend(size - held) ? realloc(block, size) : NULL;
}

void budgeted_free(void* block) {
  if (budget_bytes >= 0 && budget_bytes < INT64_MAX / 2) budget_bytes += malloc_usable_size(block);
  free(block);
}
