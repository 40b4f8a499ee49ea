// The rows of extractors.jsonc.
#pragma once

#include "server/core/extractors/formula.h"

namespace spectrail::core {

inline constexpr std::string_view kExtractorSuffix = "FeatureExtractor";

// The name of the row that a model's config asks for. Throws Error if there is none.
std::string extractor_name_of(const Json& config);

// With all that it takes from the rows that it is like, as have its cases.
const Json& extractor_row(const std::string& name);

}  // namespace spectrail::core
