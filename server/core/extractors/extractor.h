// A feature extractor of transformers, as its row in extractors.jsonc and a model's settings give
// it.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/ops/features.h"
#include "spectrail/v1/options.pb.h"

namespace spectrail::core {

struct ExtractorPlan {
  // With general options in place of the model. Its features are those that the arrays are made of.
  v1::AnalyzeConfig config;
  std::vector<std::string> arrays;
  std::map<std::string, std::string> array_names;  // by feature
  std::vector<CountArray> count_arrays;
};

// These throw Error for an extractor, a setting or an array that is not known, and for a value that
// cannot be matched exactly.

// Of a config that has a model_config.
ExtractorPlan plan_extractor(const v1::AnalyzeConfig& config);

// A model's config with nothing but its extractor's type and settings, as the arguments leave
// those.
std::string trim_model_config(std::string_view model_config,
                              const std::optional<std::string>& arguments);

// A JSON object with the extractor's type, settings, attributes, arguments and arrays.
// Each array says whether it has an axis of its own, or is one number for each clip.
std::string describe_extractor(std::string_view model_config);

}  // namespace spectrail::core
