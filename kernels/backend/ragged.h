#pragma once

#include <cstdint>
#include <vector>

#include "kernels/formulas/row.h"

namespace spectrail {

// For Run::input_offset. The two may lie in different allocations.
inline int64_t floats_between(const float* from, const float* to) {
  const uintptr_t bytes = reinterpret_cast<uintptr_t>(to) - reinterpret_cast<uintptr_t>(from);
  return static_cast<int64_t>(bytes) / int64_t{sizeof(float)};
}

// Runs of any lengths, with their rows end to end. The table is plain data, so a kernel can search
// it.
class RaggedBatch {
 public:
  // It sets the run's first_row.
  void add(Run run) {
    run.first_row = row_count_;
    row_count_ += run.row_count;
    runs_.push_back(run);
  }

  void clear() {
    runs_.clear();
    row_count_ = 0;
  }

  const std::vector<Run>& runs() const { return runs_; }
  int64_t row_count() const { return row_count_; }

 private:
  std::vector<Run> runs_;
  int64_t row_count_ = 0;
};

}  // namespace spectrail
