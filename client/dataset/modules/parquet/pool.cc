// Arrow's own pool keeps what is freed. Its other one uses posix_memalign, whose leftovers in
// glibc's thread caches let the heap grow with every page that is read.
#include <arrow/memory_pool.h>

#include <cstdlib>
#include <cstring>

#include "client/dataset/modules/parquet/arrow.h"

namespace spectrail::dataset {
namespace {

// Before each block lies the address that malloc gave.
class MallocPool final : public arrow::MemoryPool {
 public:
  arrow::Status Allocate(int64_t size, int64_t alignment, uint8_t** block) override {
    alignment = std::max<int64_t>(alignment, alignof(std::max_align_t));
    auto* const memory = static_cast<uint8_t*>(
        size >= 0 ? std::malloc(static_cast<size_t>(size) + alignment) : nullptr);
    if (memory == nullptr) return arrow::Status::OutOfMemory("no memory for ", size, " bytes");
    *block = memory + alignment - reinterpret_cast<uintptr_t>(memory) % alignment;
    std::memcpy(*block - sizeof memory, static_cast<const void*>(&memory), sizeof memory);
    return arrow::Status::OK();
  }

  arrow::Status Reallocate(int64_t old_size, int64_t size, int64_t alignment,
                           uint8_t** block) override {
    uint8_t* const old = *block;
    ARROW_RETURN_NOT_OK(Allocate(size, alignment, block));
    std::memcpy(*block, old, std::min(old_size, size));
    Free(old, old_size, alignment);
    return arrow::Status::OK();
  }

  void Free(uint8_t* block, int64_t /*size*/, int64_t /*alignment*/) override {
    void* memory = nullptr;
    std::memcpy(static_cast<void*>(&memory), block - sizeof memory, sizeof memory);
    std::free(memory);
  }

  // It keeps no counts.
  int64_t bytes_allocated() const override { return 0; }
  int64_t total_bytes_allocated() const override { return 0; }
  int64_t num_allocations() const override { return 0; }
  std::string backend_name() const override { return "malloc"; }
};

}  // namespace

arrow::MemoryPool* pool() {
  static MallocPool own;
  return &own;
}

}  // namespace spectrail::dataset
