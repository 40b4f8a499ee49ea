#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/dataset/files/temporary_file.h"
#include "client/dataset/stores/journal.pb.h"
#include "spectrail/v1/service.pb.h"

namespace spectrail::dataset {

// The type of its values, as NumPy names it. Empty for a model, and if there is no such type.
std::string_view descr_of(const journal::Output& output);

// One feature of one input, as an .npy file or, for a model, an .npz.
struct FeatureFile {
  // As in "logmel.npy".
  std::string name() const {
    return output.feature() + (output.value_bytes() > 0 ? ".npy" : ".npz");
  }

  journal::Output output;  // without its place
  std::unique_ptr<TemporaryFile> temporary;
};

// All that is stored of one input.
struct Contents {
  std::vector<FeatureFile> files;
  std::map<std::string, std::unique_ptr<TemporaryFile>> attachments;  // by their suffixes
};

struct ValueType;

// Turns one Analyze call's responses into temporary files. Methods throw Error or
// std::system_error.
class FeatureFiles {
 public:
  FeatureFiles(const v1::AnalyzeConfig& config, bool float16, TemporaryFolder& temporaries)
      : config_(&config), float16_(float16), temporaries_(&temporaries) {}

  // Takes the tensors' bytes.
  void write(v1::AnalyzeResponse& response);
  // In order of feature.
  std::vector<FeatureFile> finish(const v1::Summary& summary);

 private:
  struct Npy {
    const ValueType* type;
    journal::Array array;
    std::unique_ptr<TemporaryFile> temporary;
  };

  Npy& npy_of(const v1::Tensor& tensor);

  const v1::AnalyzeConfig* config_;
  bool float16_;
  TemporaryFolder* temporaries_;
  std::map<std::string, Npy> arrays_;
};

}  // namespace spectrail::dataset
