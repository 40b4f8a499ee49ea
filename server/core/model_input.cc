#include "server/core/model_input.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "kernels/support/error.h"

namespace spectrail::core {
namespace {

void check_piece(const Rows& rows, const ArrayInfo& array, int64_t next_row) {
  require(rows.type == array.type, "the dtype of {} must be {}", array.name,
          array.type == DataType::kComplex64 ? "complex64"
          : array.type == DataType::kInt32   ? "int32"
                                             : "float32");
  const std::span<const int64_t> shape = rows.shape;
  require(!shape.empty() && std::ranges::equal(shape.subspan(1), array.row_shape),
          "{} has shape ({}), but the model's parameters call for (frames{}{})", array.name,
          fmt::join(shape.first(std::min<size_t>(shape.size(), 8)), ", "),
          array.row_shape.empty() ? "" : ", ", fmt::join(array.row_shape, ", "));
  const int64_t row_bytes = array.row_floats() * kFloatBytes;
  const int64_t bytes = std::ssize(rows.bytes);
  require(bytes % row_bytes == 0 && bytes / row_bytes == shape[0],
          "a piece of {} frames of {} bytes each holds {} bytes", shape[0], row_bytes, bytes);
  require(rows.first_row == next_row, "a piece of {} starts at frame {}, but frame {} is next",
          array.name, rows.first_row, next_row);
}

}  // namespace

void ModelInput::add(const Rows& rows) {
  const auto found = std::ranges::find_if(
      arrays_, [&](const InputArray& array) { return array.info.name == rows.name; });
  require(found != arrays_.end(), "the model takes the array {}{}, not {}",
          quote(arrays_[0].info.name),
          arrays_.size() > 1 ? " to " + quote(arrays_.back().info.name) : "", quote(rows.name));
  const size_t index = found - arrays_.begin();
  check_piece(rows, found->info, interleaver_.row_count(index));
  interleaver_.add(index, rows.bytes);
}

void ModelInput::add(const v1::Tensor& tensor) {
  std::optional<DataType> type;
  if (tensor.dtype() == v1::DATA_TYPE_FLOAT32) type = DataType::kFloat32;
  if (tensor.dtype() == v1::DATA_TYPE_COMPLEX64) type = DataType::kComplex64;
  if (tensor.dtype() == v1::DATA_TYPE_INT32) type = DataType::kInt32;
  const std::span shape(tensor.shape().data(), tensor.shape_size());
  add(Rows{tensor.name(), type, shape, tensor.first_frame(), tensor.data()});
}

}  // namespace spectrail::core
