#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/ops/results.h"

namespace spectrail {

// Turns the pieces of several arrays, which may come in any order, into a model's blocks.
class Interleaver {
 public:
  // How far the arrays may run ahead of the one that is furthest behind, in all.
  static constexpr int64_t kMaxWaitingBytes = int64_t{256} << 20;

  Interleaver() = default;
  explicit Interleaver(std::vector<InputArray> arrays);

  // The next whole rows of one array, as float32.
  void add(size_t array, std::string_view bytes);
  int64_t row_count(size_t array) const { return queues_[array].row_count; }

  // The blocks that are whole. At the end, that is all the rest, with zeros after an array's last
  // row. Throws Error if an array is not as long as it must be.
  std::string take(bool at_end);

 private:
  struct Queue {
    InputArray array;
    int64_t block_bytes;
    int64_t row_count = 0;
    std::string waiting;
  };

  void require_equal_frame_counts() const;

  std::vector<Queue> queues_;
};

}  // namespace spectrail
