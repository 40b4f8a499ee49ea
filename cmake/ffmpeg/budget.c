// FFmpeg's allocator. A few bytes of a file can describe gigabytes of tables, and FFmpeg itself
// limits only each single allocation.
//
// It aligns blocks itself. FFmpeg takes several for each packet, and posix_memalign, which passes
// by malloc's caches, would cost a tenth of the decoding.
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

// It lies just before its block.
typedef struct {
  size_t size;
  size_t offset;  // of the block, in what malloc gave
} Header;

static _Thread_local int64_t budget_bytes = INT64_MAX;

// How much more this thread may allocate. It stays below 0 once an allocation has been refused.
int64_t* av_thread_budget_bytes(void) {
  return &budget_bytes;
}

// What is freed comes back. FFmpeg asks for no more than INT_MAX at once.
static int spend(int64_t bytes) {
  int64_t* const budget = &budget_bytes;
  if (*budget >= 0 && *budget < INT64_MAX) *budget -= bytes;
  return *budget >= 0 || bytes <= 0;
}

static Header* header_of(void* block) {
  return (Header*)block - 1;
}

static void* with_header(char* memory, size_t offset, size_t size) {
  if (memory == NULL) return NULL;
  *header_of(memory + offset) = (Header){size, offset};
  return memory + offset;
}

int budgeted_posix_memalign(void** block, size_t alignment, size_t size) {
  char* const memory = spend((int64_t)size) ? malloc(size + alignment) : NULL;
  // malloc aligns to a header's size, so there is always room for one.
  *block = with_header(memory, alignment - ((uintptr_t)memory & (alignment - 1)), size);
  return *block != NULL ? 0 : ENOMEM;
}

void* budgeted_realloc(void* block, size_t size) {
  const Header old = block != NULL ? *header_of(block) : (Header){0, sizeof(Header)};
  if (!spend((int64_t)size - (int64_t)old.size)) return NULL;
  char* const memory = block != NULL ? (char*)block - old.offset : NULL;
  return with_header(realloc(memory, old.offset + size), old.offset, size);
}

void budgeted_free(void* block) {
  if (block == NULL) return;
  spend(-(int64_t)header_of(block)->size);
  free((char*)block - header_of(block)->offset);
}
