#pragma once

#include <hwy/aligned_allocator.h>

#include <cstdint>
#include <exception>
#include <new>

namespace spectrail::cpu {

// Lanes of the widest target. Outputs are rounded up to whole tiles, so stores need no masks.
inline constexpr int64_t kMaxLanes = 16;

inline int64_t whole_tiles(int64_t rows) {
  return (rows + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
}

// Vector-aligned floats that only ever grow, so the steady state allocates nothing.
class Buffer {
 public:
  // Growing loses the contents.
  float* reserve(int64_t floats) {
    if (floats > capacity_) {
      data_.reset();
      capacity_ = 0;
      std::exception_ptr failure = std::make_exception_ptr(std::bad_alloc());
      data_ = hwy::AllocateAligned<float>(floats, allocate, deallocate, &failure);
      if (!data_) std::rethrow_exception(failure);
      capacity_ = floats;
    }
    return data_.get();
  }

  float* data() const { return data_.get(); }

 private:
  // By operator new, where a program may count it. An exception must not cross Highway.
  static void* allocate(void* failure, size_t bytes) noexcept {
    try {
      return ::operator new(bytes);
    } catch (const std::bad_alloc&) {
      *static_cast<std::exception_ptr*>(failure) = std::current_exception();
      return nullptr;
    }
  }
  static void deallocate(void* /*failure*/, void* block) { ::operator delete(block); }

  hwy::AlignedFreeUniquePtr<float[]> data_;
  int64_t capacity_ = 0;
};

}  // namespace spectrail::cpu
