#include "server/audio/process_memory.h"

#include <fcntl.h>

#include <array>
#include <atomic>
#include <cinttypes>
#include <cstdio>

#include "server/audio/descriptor.h"

namespace spectrail::audio {
namespace {

constexpr int64_t kReservedBlockBytes = int64_t{8} << 20;

std::atomic<int64_t> reserved_block_count = 0;

ResidentBytes read_statm(const char* path) {
  Descriptor file;
  file.reset(open(path, O_RDONLY | O_CLOEXEC));
  std::array<char, 128> text{};
  int64_t pages = 0;
  int64_t shared_pages = 0;
  if (read(file.get(), text.data(), text.size() - 1) <= 0 ||
      std::sscanf(text.data(), "%*d %" SCNd64 " %" SCNd64, &pages, &shared_pages) != 2)
    return {};
  const int64_t page_bytes = sysconf(_SC_PAGESIZE);
  return {pages * page_bytes, (pages - shared_pages) * page_bytes};
}

}  // namespace

ResidentBytes resident_bytes_of(pid_t process) {
  std::array<char, 32> path{};
  std::snprintf(path.data(), path.size(), "/proc/%d/statm", process);
  return read_statm(path.data());
}

ResidentBytes own_resident_bytes() {
  return read_statm("/proc/self/statm");
}

void ChildReservation::grow_to(int64_t bytes) {
  while (std::ssize(blocks_) * kReservedBlockBytes < bytes) {
    std::unique_ptr<void, Release> block(::operator new(kReservedBlockBytes));
    ++reserved_block_count;
    blocks_.push_back(std::move(block));
  }
}

int64_t ChildReservation::total_bytes() {
  return reserved_block_count * kReservedBlockBytes;
}

void ChildReservation::Release::operator()(void* block) const {
  --reserved_block_count;
  ::operator delete(block);
}

}  // namespace spectrail::audio
