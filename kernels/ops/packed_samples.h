#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "kernels/formulas/maps/flac.h"

namespace spectrail {

// Interleaved samples that travel to a back end as they were stored, and become floats there.
struct PackedSamples {
  enum class Kind { kFloat32, kInt16, kFlac };

  Kind kind;
  int64_t value_count;  // in all channels
  std::string bytes;
  // All frames but the last have the stream's largest block size.
  maps::DecodeFlac flac{};
  std::vector<maps::FlacFrame> frames;
};

}  // namespace spectrail
