#pragma once

#include <memory>

#include "kernels/ops/sines/model.h"
#include "server/audio/source.h"

namespace spectrail::core {

// Takes a compact model's code, and gives the full model's blocks as its samples. A few bytes may
// stand for many blocks, so a packet is expanded only when it is read.
std::unique_ptr<audio::Source> make_compact_source(const SinesModel& model, audio::Format format);

}  // namespace spectrail::core
