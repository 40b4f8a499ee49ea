#pragma once

#include <algorithm>
#include <vector>

#include "kernels/design/nonzero.h"
#include "kernels/formulas/maps/resolutions.h"
#include "kernels/ops/flow/table.h"

namespace spectrail {

// Gathers the rows of a matrix, as the table of maps::SparseProduct.
class SparseMatrix {
 public:
  // The zeros at its ends are left out, but for those that fill the last vector.
  void add_row(std::span<const float> weights) {
    const std::span part = nonzero_part(weights);
    const int64_t size = std::ssize(weights);
    const int64_t count =
        std::min(size, (std::ssize(part) + kSumParts - 1) / kSumParts * kSumParts);
    const int64_t first = std::min(part.data() - weights.data(), size - count);
    rows_.push_back({static_cast<int32_t>(first), static_cast<int32_t>(count),
                     static_cast<int32_t>(weights_.size())});
    weights_.insert(weights_.end(), weights.begin() + first, weights.begin() + first + count);
  }

  Table table() const {
    constexpr int64_t kRowWords = kWordsOf<maps::SparseRow>;
    std::vector<float> words(rows_.size() * kRowWords);
    for (int64_t i = 0; maps::SparseRow row : rows_) {
      row.weights_at += static_cast<int32_t>(words.size());
      store(&words[i++ * kRowWords], row);
    }
    words.insert(words.end(), weights_.begin(), weights_.end());
    return Table::resident(words);
  }

 private:
  std::vector<maps::SparseRow> rows_;
  std::vector<float> weights_;
};

}  // namespace spectrail
