#pragma once

#include "spectrail/v1/transform.pb.h"

namespace CLI {
class App;
}

namespace spectrail::cli {

// `synth` has a method and a window of its own, so there a stretch's flags are fewer.
void add_stretch_flags(CLI::App& command, v1::StretchOptions& stretch, bool for_model);

void add_cross_flags(CLI::App& command, v1::CrossOptions& cross);

}  // namespace spectrail::cli
