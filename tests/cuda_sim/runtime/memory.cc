#include "tests/cuda_sim/runtime/memory.h"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "tests/cuda_sim/runtime/fault.h"

namespace cuda_sim {
namespace {

constexpr size_t kAlignment = 256;

size_t page_size() {
  return sysconf(_SC_PAGESIZE);
}

size_t round_up(size_t bytes, size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

}  // namespace

void* Memory::allocate(int owner, size_t bytes) {
  const size_t page_bytes = round_up(bytes + kAlignment, page_size());
  void* const mapped =
      mmap(nullptr, page_bytes + page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  insist(mapped != MAP_FAILED, "the host is out of memory");
  char* const pages = static_cast<char*>(mapped);
  mprotect(pages, page_bytes, PROT_READ | PROT_WRITE);
  std::memset(pages, kGarbageByte, page_bytes);
  if (owner != kPinned) mprotect(pages, page_bytes, PROT_NONE);

  // AddressSanitizer watches the slack that alignment leaves on both sides.
  char* const start = pages + page_bytes - round_up(bytes, kAlignment);
  ASAN_POISON_MEMORY_REGION(pages, page_bytes);
  ASAN_UNPOISON_MEMORY_REGION(start, bytes);
  allocations_[start] = {owner, bytes, pages, page_bytes};
  return start;
}

void Memory::release(void* address, bool pinned) {
  const auto found = allocations_.find(static_cast<char*>(address));
  insist(found != allocations_.end() && (found->second.owner == kPinned) == pinned,
         "freeing what was not allocated, or with the wrong function");
  ASAN_UNPOISON_MEMORY_REGION(found->second.pages, found->second.page_bytes);
  munmap(found->second.pages, found->second.page_bytes + page_size());
  allocations_.erase(found);
}

bool Memory::holds(int owner, const void* address, size_t bytes) const {
  const char* const begin = static_cast<const char*>(address);
  const auto after = allocations_.upper_bound(begin);
  if (after == allocations_.begin()) return false;
  const auto& [start, allocation] = *std::prev(after);
  return allocation.owner == owner && begin - start + bytes <= allocation.bytes;
}

size_t Memory::used_bytes(int owner) const {
  size_t bytes = 0;
  for (const auto& [start, allocation] : allocations_)
    bytes += allocation.owner == owner ? allocation.bytes : 0;
  return bytes;
}

void Memory::set_accessible(int device, bool accessible) const {
  for (const auto& [start, allocation] : allocations_) {
    if (allocation.owner != device) continue;
    mprotect(allocation.pages, allocation.page_bytes,
             accessible ? PROT_READ | PROT_WRITE : PROT_NONE);
  }
}

}  // namespace cuda_sim
