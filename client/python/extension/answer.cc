#include "client/python/extension/answer.h"

#include <nanobind/ndarray.h>

#include <algorithm>
#include <complex>
#include <memory>
#include <utility>

#include "server/core/messages/responses.h"

namespace spectrail::python {
namespace {

nb::object to_numpy(const ArrayInfo& info, std::vector<float> values) {
  std::vector<size_t> shape{values.size() / info.row_floats()};
  shape.insert(shape.end(), info.row_shape.begin(), info.row_shape.end());
  values.reserve(1);  // even an empty array needs an address
  auto kept = std::make_unique<std::vector<float>>(std::move(values));
  const nb::capsule owner(kept.get(), [](void* floats) noexcept {
    const std::unique_ptr<std::vector<float>> freed(static_cast<std::vector<float>*>(floats));
  });
  float* const data = kept.release()->data();
  const auto type =
      info.type == DataType::kComplex64 ? nb::dtype<std::complex<float>>() : nb::dtype<float>();
  return nb::ndarray<nb::numpy>(data, shape.size(), shape.data(), owner, nullptr, type).cast();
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
      for (auto& [info, values] : arrays_) {
        if (values.capacity() > values.size() + values.size() / 4) values.shrink_to_fit();
      }
    }
  }
}

void Answer::add(Block& block, std::optional<double> progress) {
  const auto has_its_name = [&](const Array& array) { return array.info.name == block.array.name; };
  std::vector<float>& values = std::ranges::find_if(arrays_, has_its_name)->values;
  if (values.empty()) {
    values = std::move(block.values);
    return;
  }
  // Room for all at once spares the copies of growing. The margin is for rows that lag.
  constexpr double kMargin = 1.1;
  constexpr double kMaxGrowth = 64;
  const size_t needed = values.size() + block.values.size();
  if (progress && needed > values.capacity())
    values.reserve(static_cast<size_t>(static_cast<double>(needed) *
                                       std::min(kMaxGrowth, kMargin / *progress)));
  values.insert(values.end(), block.values.begin(), block.values.end());
}

size_t Answer::size_bytes() const {
  size_t floats = 0;
  for (const Array& array : arrays_) floats += array.values.size();
  return floats * sizeof(float);
}

nb::tuple Answer::take() {
  nb::dict arrays;
  for (auto& [info, values] : arrays_) {
    if (is_first_ || !values.empty())
      arrays[to_text(info.name)] = to_numpy(info, std::exchange(values, {}));
  }
  is_first_ = is_first_ && arrays_.empty();
  const core::Summary summary = std::exchange(summary_, std::nullopt).value_or(core::Summary());
  return nb::make_tuple(arrays, sample_rate_hz_, summary.report.sample_count,
                        to_list(summary.report.warnings), general_warning_count_,
                        to_list(summary.backends), models_of(summary));
}

}  // namespace spectrail::python
