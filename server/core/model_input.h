#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/ops/interleaver.h"
#include "spectrail/v1/data.pb.h"

namespace spectrail::core {

// Consecutive rows of one of a model's arrays, where they lie.
struct Rows {
  std::string_view name;
  std::optional<DataType> type;  // unless it is of no known kind
  std::span<const int64_t> shape;
  int64_t first_row = 0;
  std::string_view bytes;
};

// Turns pieces of a model's arrays into the bytes that its job takes. Methods throw Error for a
// piece that the model does not call for.
class ModelInput {
 public:
  ModelInput() = default;
  explicit ModelInput(const std::vector<InputArray>& arrays)
      : arrays_(arrays), interleaver_(arrays) {}

  void add(const Rows& rows);
  void add(const v1::Tensor& tensor);

  std::string take(bool at_end) { return interleaver_.take(at_end); }

 private:
  std::vector<InputArray> arrays_;
  Interleaver interleaver_;
};

}  // namespace spectrail::core
