// Finds a model's config as transformers does: in a folder, in the Hugging Face cache, or on the
// hub.
#pragma once

#include <optional>
#include <string>

#include "spectrail/v1/options.pb.h"

namespace spectrail::dataset {

// What is left empty follows the HF_ variables of the environment.
struct HubOptions {
  std::string revision;
  std::string subfolder;
  std::string cache_folder;
  std::string token;
  bool is_offline = false;
};

// The JSON of a folder, of one file, or of a name on the hub, which may end in @REVISION. Throws
// Error.
std::string read_model_config(const std::string& model, HubOptions options = {});

// Puts the settings of the config's model in place of its name, if it has one.
void resolve_model(v1::AnalyzeConfig& config);

}  // namespace spectrail::dataset
