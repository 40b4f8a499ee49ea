#pragma once

#include <hwy/aligned_allocator.h>

#include <cstdint>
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
      data_ = hwy::AllocateAligned<float>(floats);
      capacity_ = data_ ? floats : 0;
      if (!data_) throw std::bad_alloc();
    }
    return data_.get();
  }

  float* data() const { return data_.get(); }

 private:
  hwy::AlignedFreeUniquePtr<float[]> data_;
  int64_t capacity_ = 0;
};

}  // namespace spectrail::cpu
