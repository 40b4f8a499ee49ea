#include "client/dataset/models/arrays.h"

#include <algorithm>
#include <utility>

namespace spectrail::dataset {

int32_t narrow(std::string_view name, int64_t value) {
  require(std::in_range<int32_t>(value), "{} is out of range: {}", name, value);
  return static_cast<int32_t>(value);
}

int32_t read_int32(const NpzReader& file, const std::string& name) {
  return narrow(name, file.open(name).read_integer());
}

v1::Window read_window(NpyReader array) {
  require(array.shape().size() == 1 && array.shape()[0] > 0 && !array.is_complex(),
          "the window must be a real array with one axis, and not empty");
  const std::vector<float> samples = array.read_floats(array.shape()[0]);
  v1::Window window;
  window.mutable_samples()->Add(samples.begin(), samples.end());
  return window;
}

TensorSource stream_rows(std::string name, NpyReader array, int64_t piece_elements) {
  const int64_t row_count = array.shape()[0];
  const int64_t row_elements =
      std::max<int64_t>(1, array.element_count() / std::max<int64_t>(1, row_count));
  return [=, name = std::move(name), array = std::move(array),
          row = int64_t{0}](v1::Tensor& piece) mutable {
    const int64_t rows = std::min(row_count - row, piece_elements / row_elements + 1);
    const std::vector<float> values = array.read_floats(rows * row_elements);
    piece.set_name(name);
    piece.set_dtype(array.is_complex() ? v1::DATA_TYPE_COMPLEX64 : v1::DATA_TYPE_FLOAT32);
    piece.mutable_shape()->Add(array.shape().begin(), array.shape().end());
    piece.set_shape(0, rows);
    piece.set_first_frame(row);
    piece.mutable_data()->assign(reinterpret_cast<const char*>(values.data()),
                                 values.size() * sizeof(float));
    row += rows;
    return row < row_count;
  };
}

}  // namespace spectrail::dataset
