// AIFF and CAF files may name their channels in any order. libsndfile is not asked for it, since it
// reads past its own table if the names come before the channel count, or are fewer.
#pragma once

#include <vector>

#include "kernels/ops/spool.h"

namespace spectrail::audio {

// The file's channel for each place in WAV's order. Empty if they are the same, or if the file does
// not name them all.
std::vector<int> find_channel_order(const Spool& file, int channel_count);

}  // namespace spectrail::audio
