#include "client/cli/models/feature_files.h"

#include <set>

#include "client/cli/models/model_file.h"
#include "kernels/support/error.h"

namespace spectrail::cli {

void FeatureFiles::write(const v1::AnalyzeResponse& response) {
  if (response.has_header()) std::filesystem::create_directories(stem_.parent_path());
  for (const v1::Tensor& tensor : response.tensors()) {
    require(!tensor.shape().empty(), "the server sent a tensor without a shape");
    writer_of(tensor).append(tensor.shape(0), tensor.data());
  }
  if (response.has_summary()) commit(response.summary());
}

std::filesystem::path FeatureFiles::path_of(const std::string& name, const char* extension) const {
  require(name.find('/') == std::string::npos, "the server sent an array named {}", quote(name));
  return stem_.string() + "." + name + extension;
}

NpyWriter& FeatureFiles::writer_of(const v1::Tensor& tensor) {
  const char* const descr = tensor.dtype() == v1::DATA_TYPE_COMPLEX64 ? "<c8" : "<f4";
  return writers_
      .try_emplace(tensor.name(), path_of(tensor.name(), ".npy"), descr,
                   std::vector<int64_t>(tensor.shape().begin(), tensor.shape().end()))
      .first->second;
}

void FeatureFiles::commit(const v1::Summary& summary) {
  std::set<std::string> in_models;
  const auto npy_of = [&](const std::string& name) {
    in_models.insert(name);
    return writers_.at(name).finish().draft_path();
  };
  for (const v1::Model& model : summary.models()) {
    write_model(model, npy_of, path_of(kind_of(model), ".npz"));
  }
  for (auto& [name, writer] : writers_) {
    if (!in_models.contains(name)) writer.finish().commit();
  }
}

}  // namespace spectrail::cli
