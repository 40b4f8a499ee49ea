#pragma once

#include <memory>
#include <string>

#include "server/audio/decode/recording.h"

namespace spectrail::python {

// The last few stay open, so that a loop over a file's segments does not decode it anew for each.
// Thread-safe. Throws std::system_error.
std::shared_ptr<audio::Recording> recording_at(const std::string& path);

}  // namespace spectrail::python
