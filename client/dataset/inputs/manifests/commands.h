#pragma once

#include <string_view>

#include "client/dataset/inputs/manifests/rows.h"

namespace spectrail::dataset {

// What a pipe such as "sph2pipe -f wav -c 1 a.sph |" would give. It is never run. Throws Error
// unless it only decodes one file, and at most cuts it, chooses or mixes channels, and resamples.
Location understand_command(std::string_view command);

}  // namespace spectrail::dataset
