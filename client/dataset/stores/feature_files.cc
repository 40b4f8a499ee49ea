#include "client/dataset/stores/feature_files.h"

#include <algorithm>
#include <cmath>

#include "client/dataset/files/npy.h"
#include "client/dataset/models/model_file.h"
#include "kernels/formulas/float16.h"
#include "kernels/support/error.h"
#include "server/audio/unusable.h"

namespace spectrail::dataset {

struct ValueType {
  v1::DataType type;
  std::string_view descr;
  int bytes;
  bool is_whole;
};

namespace {

constexpr ValueType kValueTypes[]{
    {v1::DATA_TYPE_FLOAT32, "<f4", 4, false},   {v1::DATA_TYPE_FLOAT16, "<f2", 2, false},
    {v1::DATA_TYPE_COMPLEX64, "<c8", 8, false}, {v1::DATA_TYPE_INT32, "<i4", 4, true},
    {v1::DATA_TYPE_INT64, "<i8", 8, true},      {v1::DATA_TYPE_BOOL, "|b1", 1, true}};

// A model's arrays are copied into its archive, so those of a short clip should not go by the disk.
constexpr int64_t kModelMemoryBytes = int64_t{8} << 20;

std::vector<uint16_t> halves_of(const v1::Tensor& tensor) {
  std::vector<float> values(tensor.data().size() / sizeof(float));
  tensor.data().copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(float));
  if (const auto at = audio::find_unusable(values, std::nextafter(kFloat16Overflow, 0.0F))) {
    reject("{} reaches {:g}, and float16 ends at 65504; leave out --float16", tensor.name(),
           values[*at]);
  }
  std::vector<uint16_t> halves(values.size());
  std::ranges::transform(values, halves.begin(), [](float value) { return to_float16(value); });
  return halves;
}

}  // namespace

std::string_view descr_of(const journal::Output& output) {
  const auto* const found = std::ranges::find_if(kValueTypes, [&](const ValueType& own) {
    return own.bytes == output.value_bytes() && own.is_whole == output.is_whole() &&
           own.type != v1::DATA_TYPE_COMPLEX64;
  });
  return found != std::end(kValueTypes) ? found->descr : "";
}

void FeatureFiles::write(v1::AnalyzeResponse& response) {
  for (v1::Tensor& tensor : *response.mutable_tensors()) {
    require(!tensor.shape().empty(), "the server sent a tensor without a shape");
    Npy& npy = npy_of(tensor);
    // The first piece that has rows tells their shape.
    const int64_t earlier_count = npy.array.shape(0);
    if (earlier_count == 0) *npy.array.mutable_shape() = tensor.shape();
    npy.array.set_shape(0, earlier_count + tensor.shape(0));
    // An older server sends float32 in any case.
    if (npy.type->type == v1::DATA_TYPE_FLOAT16 && tensor.dtype() != v1::DATA_TYPE_FLOAT16) {
      const std::vector<uint16_t> halves = halves_of(tensor);
      npy.temporary->append({reinterpret_cast<const char*>(halves.data()), 2 * halves.size()});
    } else {
      npy.temporary->append(std::move(*tensor.mutable_data()));
    }
  }
}

FeatureFiles::Npy& FeatureFiles::npy_of(const v1::Tensor& tensor) {
  Npy& npy = arrays_[tensor.name()];
  if (npy.temporary) return npy;
  const bool is_feature = std::ranges::count(config_->features(), tensor.name()) > 0;
  const bool is_halved = float16_ && is_feature && tensor.dtype() == v1::DATA_TYPE_FLOAT32;
  npy.type = std::ranges::find(kValueTypes, is_halved ? v1::DATA_TYPE_FLOAT16 : tensor.dtype(),
                               &ValueType::type);
  require(npy.type != std::end(kValueTypes), "the server sent {} with an unknown type",
          quote(tensor.name()));
  npy.array.set_name(tensor.name());
  *npy.array.mutable_shape() = tensor.shape();
  npy.array.set_shape(0, 0);
  npy.temporary = is_feature && !is_model(tensor.name())
                      ? std::make_unique<TemporaryFile>(*temporaries_)
                      : std::make_unique<TemporaryFile>(*temporaries_, kModelMemoryBytes);
  npy.temporary->append(std::string(kNpyHeaderBytes, '\0'));
  return npy;
}

std::vector<FeatureFile> FeatureFiles::finish(const v1::Summary& summary) {
  for (const auto& [name, npy] : arrays_) {
    const auto& shape = npy.array.shape();
    npy.temporary->replace_start(
        npy_header(npy.type->descr, std::span(shape.data(), shape.size())));
    npy.temporary->close();
  }
  std::vector<FeatureFile> files;
  for (const v1::Model& model : summary.models()) {
    FeatureFile& file = files.emplace_back(
        journal::Output(), std::make_unique<TemporaryFile>(*temporaries_, kModelMemoryBytes));
    file.output.set_feature(kind_of(model));
    const auto file_of = [&](const std::string& name) -> TemporaryFile& {
      *file.output.add_arrays() = arrays_.at(name).array;
      return *arrays_.at(name).temporary;
    };
    write_model(model, file_of, *file.temporary);
    for (const journal::Array& array : file.output.arrays()) arrays_.erase(array.name());
  }
  for (auto& [name, npy] : arrays_) {
    FeatureFile& file = files.emplace_back(journal::Output(), std::move(npy.temporary));
    file.output.set_feature(name);
    file.output.set_value_bytes(npy.type->bytes);
    file.output.set_is_whole(npy.type->is_whole);
    *file.output.add_arrays() = npy.array;
  }
  // These names go into paths.
  for (const FeatureFile& file : files) {
    require(std::ranges::count(config_->features(), file.output.feature()) > 0,
            "the server sent {}, which was not asked for", quote(file.output.feature()));
  }
  std::ranges::sort(files, {}, [](const FeatureFile& file) { return file.output.feature(); });
  return files;
}

}  // namespace spectrail::dataset
