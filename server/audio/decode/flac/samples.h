// From residuals to samples, in SIMD.
#pragma once

#include <cstdint>
#include <span>

#include "server/audio/decode/flac/frame.h"

namespace spectrail::audio::flac {

// As many as a vector may have lanes.
inline constexpr int kRowCount = 16;

// One subframe in each.
struct Rows {
  float* row(int64_t index) const { return data + index * stride; }

  float* data = nullptr;
  int64_t stride = 0;  // at least the length, rounded up to a multiple of 4
};

// Turns each predictor's row from residuals into whole numbers.
void predict(std::span<const Predictor> predictors, Rows rows, int length);

// Interleaves a frame's rows, at a full scale of 1.
void join_channels(const FrameHeader& frame, const StreamInfo& stream, Rows rows, float* out);

}  // namespace spectrail::audio::flac
