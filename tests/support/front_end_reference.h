// The options of front_end.proto, applied in double to whole arrays.
#pragma once

#include "kernels/ops/front_end/spec.h"
#include "tests/support/reference.h"

namespace spectrail::reference {

// Without loudness or dither.
std::vector<float> shape_clip(std::span<const float> samples, const ClipSpec& spec);

// Before transposing and copying.
Rows shape_frames(Rows frames, int64_t valid_count, int64_t width, const FrameSpec& spec);

Rows transposed(const Rows& rows);

// By the filters that ITU-R BS.1770 lists for 48 kHz, and whole blocks.
double loudness_lufs(const std::vector<std::vector<float>>& channels);

}  // namespace spectrail::reference
