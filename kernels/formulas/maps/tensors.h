// The maps that read and write a caller's tensors, which lie in the back end's memory already.
#pragma once

#include "kernels/formulas/float16.h"
#include "kernels/formulas/row.h"

namespace spectrail::maps {

// One clip's samples. Strides count values, and may be negative.
struct TensorClip {
  enum class Type { kFloat32, kFloat64, kFloat16, kBfloat16, kInt16, kInt32 };

  SPECTRAIL_HOST_DEVICE float at(int64_t sample, int64_t channel) const {
    const int64_t i = first + sample * sample_stride + channel * channel_stride;
    switch (type) {
      case Type::kFloat64:
        return static_cast<float>(static_cast<const double*>(data)[i]);
      case Type::kFloat16:
        return from_float16(static_cast<const uint16_t*>(data)[i]);
      case Type::kBfloat16:
        return same_bits_as<float>(uint32_t{static_cast<const uint16_t*>(data)[i]} << 16);
      case Type::kInt16:
        return static_cast<float>(static_cast<const int16_t*>(data)[i]) * 0x1p-15F;
      case Type::kInt32:
        return static_cast<float>(static_cast<const int32_t*>(data)[i]) * 0x1p-31F;
      default:
        return static_cast<const float*>(data)[i];
    }
  }

  const void* data;
  Type type;
  int64_t first;
  int64_t sample_stride;
  int64_t channel_stride;
};

// A row for each sample. What could poison a batch becomes zero.
struct LoadTensor {
  TensorClip clip;
  float max_magnitude;

  SPECTRAIL_HOST_DEVICE float operator()(const Row& row, int64_t column) const {
    const float value = clip.at(row.index, column);
    return fabsf(value) <= max_magnitude ? value : 0;
  }
};

// 1 for each stretch of samples in which LoadTensor changes any, in a clip of row.length.
struct FindUnusable {
  static constexpr int64_t kRowSamples = 4096;

  LoadTensor load;
  int64_t channel_count;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* mark, Lanes lanes) const {
    const int64_t first = row.index * kRowSamples;
    int found = 0;
    for (int64_t channel = 0; channel < channel_count; ++channel) {
      lanes.each(smaller(int64_t{kRowSamples}, row.length - first), [&](int i) {
        found |= fabsf(load.clip.at(first + i, channel)) <= load.max_magnitude ? 0 : 1;
      });
    }
    found = lanes.max(found);
    if (lanes.index() == 0) *mark = static_cast<float>(found);
  }
};

// Writes the first tap's rows end to end, or NaN in their place if the second gives a mark.
struct StoreTensor {
  float* data;

  template <class Lanes>
  SPECTRAIL_HOST_DEVICE void operator()(const Row& row, float* /*output*/, Lanes lanes) const {
    const int64_t width = row.views[0].length;
    lanes.each(width, [&, values = row[0], is_marked = *row[1] != 0](int i) {
      data[row.index * width + i] = is_marked ? NAN : values[i];
    });
  }
};

}  // namespace spectrail::maps
