// An option that is given but changes nothing is a mistake as a rule, so it gets a warning. Which
// features each option acts on is declared with it in the proto files.
#pragma once

#include <string>
#include <vector>

#include "spectrail/v1/data.pb.h"
#include "spectrail/v1/transform.pb.h"

namespace spectrail::core {

// Whether any of the config's features is one that `mel` acts on.
bool uses_mel_bands(const v1::AnalyzeConfig& config);

std::vector<std::string> warn_of_unused_options(const v1::AnalyzeConfig& config);
std::vector<std::string> warn_of_unused_options(const v1::TransformConfig& config);
std::vector<std::string> warn_of_unused_options(const v1::SynthesizeConfig& config);

}  // namespace spectrail::core
