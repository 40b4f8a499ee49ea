#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "client/cli/files/npy.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::cli {

// Writes one Analyze call's arrays as STEM.<feature>.npy, or .npz for a model. Nothing appears
// before the summary, so a call that fails leaves no files.
class FeatureFiles {
 public:
  explicit FeatureFiles(std::filesystem::path stem) : stem_(std::move(stem)) {}

  void write(const v1::AnalyzeResponse& response);

 private:
  std::filesystem::path path_of(const std::string& name, const char* extension) const;
  NpyWriter& writer_of(const v1::Tensor& tensor);
  void commit(const v1::Summary& summary);

  std::filesystem::path stem_;
  std::map<std::string, NpyWriter> writers_;
};

}  // namespace spectrail::cli
