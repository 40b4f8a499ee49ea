#pragma once

#include <cstdint>
#include <vector>

namespace spectrail {

// Consecutive frames of one channel of one clip.
struct Run {
  int64_t input_offset;  // in floats, into the back end's input buffer
  int64_t first_row;     // frames of all earlier runs
  int64_t row_count;     // at least 1
};

// Lays runs of any lengths end to end. The table is plain data, so a kernel can search it.
class RaggedBatch {
 public:
  void add(int64_t input_floats, int64_t row_count) {
    runs_.push_back({input_floats_, row_count_, row_count});
    input_floats_ += input_floats;
    row_count_ += row_count;
  }

  const std::vector<Run>& runs() const { return runs_; }
  int64_t input_floats() const { return input_floats_; }
  int64_t row_count() const { return row_count_; }

 private:
  std::vector<Run> runs_;
  int64_t input_floats_ = 0;
  int64_t row_count_ = 0;
};

}  // namespace spectrail
