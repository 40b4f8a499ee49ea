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

size_t history_bytes(size_t page_bytes) {
  return page_bytes / sizeof(float) * sizeof(WordHistory);
}

}  // namespace

void* Memory::allocate(int owner, size_t bytes, bool is_used) {
  const size_t page_bytes = round_up(bytes + kAlignment, page_size());
  void* const mapped =
      mmap(nullptr, page_bytes + page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  insist(mapped != MAP_FAILED, "the host is out of memory");
  char* const pages = static_cast<char*>(mapped);
  mprotect(pages, page_bytes, PROT_READ | PROT_WRITE);
  if (is_used) std::memset(pages, kGarbageByte, page_bytes);
  if (owner != kPinned) mprotect(pages, page_bytes, PROT_NONE);

  // AddressSanitizer watches the slack that alignment leaves on both sides.
  char* const start = pages + page_bytes - round_up(bytes, kAlignment);
  ASAN_POISON_MEMORY_REGION(pages, page_bytes);
  ASAN_UNPOISON_MEMORY_REGION(start, bytes);
  void* const history = mmap(nullptr, history_bytes(page_bytes), PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  insist(history != MAP_FAILED, "the host is out of memory");
  allocations_[start] = {owner, start,      bytes,
                         pages, page_bytes, static_cast<WordHistory*>(history)};
  return start;
}

void Memory::release(void* address, bool pinned) {
  const auto found = allocations_.find(static_cast<char*>(address));
  insist(found != allocations_.end() && (found->second.owner == kPinned) == pinned,
         "freeing what was not allocated, or with the wrong function");
  ASAN_UNPOISON_MEMORY_REGION(found->second.pages, found->second.page_bytes);
  munmap(found->second.pages, found->second.page_bytes + page_size());
  munmap(found->second.history, history_bytes(found->second.page_bytes));
  allocations_.erase(found);
}

Memory::Allocation Memory::find(int owner, const void* address) const {
  const auto after = allocations_.upper_bound(static_cast<const char*>(address));
  if (after == allocations_.begin() || std::prev(after)->second.owner != owner) return {};
  return std::prev(after)->second;
}

bool Memory::holds(int owner, const void* address, size_t bytes) const {
  const Allocation allocation = find(owner, address);
  return allocation.start != nullptr &&
         static_cast<const char*>(address) - allocation.start + bytes <= allocation.bytes;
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
