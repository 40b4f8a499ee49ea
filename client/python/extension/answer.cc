#include "client/python/extension/answer.h"

#include <nanobind/ndarray.h>

#include <algorithm>
#include <complex>
#include <memory>
#include <utility>

#include "server/core/messages/responses.h"

namespace spectrail::python {
namespace {

template <class Value>
nb::object to_numpy(const ArrayInfo& info, std::vector<Value> values, nb::dlpack::dtype type) {
  std::vector<size_t> shape{values.empty() ? 0 : values.size() * sizeof(Value) / info.row_bytes()};
  shape.insert(shape.end(), info.row_shape.begin(), info.row_shape.end());
  values.reserve(1);  // even an empty array needs an address
  auto kept = std::make_unique<std::vector<Value>>(std::move(values));
  const nb::capsule owner(kept.get(), [](void* own) noexcept {
    const std::unique_ptr<std::vector<Value>> freed(static_cast<std::vector<Value>*>(own));
  });
  Value* const data = kept.release()->data();
  return nb::ndarray<nb::numpy>(data, shape.size(), shape.data(), owner, nullptr, type).cast();
}

nb::object take_numpy(Block& rows) {
  return !rows.packed.empty()
             ? to_numpy(rows.array, std::exchange(rows.packed, {}), dtype_of(rows.array.type))
             : to_numpy(rows.array, std::exchange(rows.values, {}), dtype_of(rows.array.type));
}

template <class Value>
void extend(std::vector<Value>& values, std::vector<Value>& more, std::optional<double> progress) {
  if (values.empty()) {
    values = std::move(more);
    return;
  }
  // Room for all at once spares the copies of growing. The margin is for rows that lag.
  constexpr double kMargin = 1.1;
  constexpr double kMaxGrowth = 64;
  const size_t needed = values.size() + more.size();
  if (progress && needed > values.capacity())
    values.reserve(static_cast<size_t>(static_cast<double>(needed) *
                                       std::min(kMaxGrowth, kMargin / *progress)));
  values.insert(values.end(), more.begin(), more.end());
}

template <class Value>
void trim(std::vector<Value>& values) {
  if (values.capacity() > values.size() + values.size() / 4) values.shrink_to_fit();
}

nb::list to_list(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(to_text(text));
  return list;
}

nb::list models_of(const core::Summary& summary) {
  nb::list models;
  v1::Summary message;
  core::fill(summary, message);
  for (const v1::Model& model : message.models()) {
    const std::string bytes = model.SerializeAsString();
    models.append(nb::bytes(bytes.data(), bytes.size()));
  }
  return models;
}

}  // namespace

nb::dlpack::dtype dtype_of(DataType type) {
  if (type == DataType::kComplex64) return nb::dtype<std::complex<float>>();
  if (type == DataType::kInt32) return nb::dtype<int32_t>();
  if (type == DataType::kInt64) return nb::dtype<int64_t>();
  if (type == DataType::kBool) return nb::dtype<bool>();
  nb::dlpack::dtype real = nb::dtype<float>();
  if (type == DataType::kFloat16) real.bits = 16;
  return real;
}

void Answer::add(std::vector<core::Event> events, std::optional<double> progress) {
  for (core::Event& event : events) {
    if (auto* const header = std::get_if<core::Header>(&event)) {
      for (ArrayInfo& info : header->arrays) arrays_.push_back({std::move(info)});
      sample_rate_hz_ = header->format.sample_rate_hz;
      general_warning_count_ = header->warnings.size();
    } else if (auto* const block = std::get_if<Block>(&event)) {
      add(*block, progress);
    } else {
      summary_ = std::get<core::Summary>(std::move(event));
      for (Block& rows : arrays_) {
        trim(rows.values);
        trim(rows.packed);
      }
    }
  }
}

void Answer::add(Block& block, std::optional<double> progress) {
  Block& rows = *std::ranges::find_if(
      arrays_, [&](const Block& own) { return own.array.name == block.array.name; });
  rows.array.row_shape = std::move(block.array.row_shape);  // the header may not have known it
  extend(rows.values, block.values, progress);
  extend(rows.packed, block.packed, progress);
}

size_t Answer::size_bytes() const {
  size_t bytes = 0;
  for (const Block& rows : arrays_) bytes += rows.bytes().size();
  return bytes;
}

nb::tuple Answer::take() {
  nb::dict arrays;
  for (Block& rows : arrays_) {
    if (is_first_ || !rows.bytes().empty()) arrays[to_text(rows.array.name)] = take_numpy(rows);
  }
  is_first_ = is_first_ && arrays_.empty();
  const core::Summary summary = std::exchange(summary_, std::nullopt).value_or(core::Summary());
  return nb::make_tuple(arrays, sample_rate_hz_, summary.report.sample_count,
                        to_list(summary.report.warnings), general_warning_count_,
                        to_list(summary.backends), models_of(summary));
}

}  // namespace spectrail::python
