#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "client/dataset/inputs/input.h"

namespace spectrail::dataset {

// Gathers a manifest's segments by their recording, so that each recording is opened once and read
// from front to back, in whatever order its rows come.
class SegmentBatch {
 public:
  static constexpr int64_t kMaxCount = 8000;

  struct Row {
    int64_t number;  // in the listing
    Input input;
  };

  // Whether this input should wait for the next batch.
  bool ends_before(const Input& input) const;

  bool is_empty() const { return count_ == 0; }
  void add(Row row);

  // Empties it. The recordings come in the order of their first rows.
  std::vector<std::vector<Row>> take();

 private:
  std::vector<std::vector<Row>> recordings_;
  std::unordered_map<std::string, size_t> index_by_path_;
  int64_t count_ = 0;
};

}  // namespace spectrail::dataset
