#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "kernels/formulas/maps/flac.h"

namespace spectrail {

// Interleaved samples that travel to a back end as they were stored, and become floats there.
struct PackedSamples {
  enum class Kind { kFloat32, kInt16, kFlac };

  // Zeros follow the bytes, for readers that take whole words.
  static constexpr int64_t kPaddingBytes = 64;

  // The caller writes the bytes.
  PackedSamples(Kind own_kind, int64_t own_value_count, int64_t own_byte_count)
      : kind(own_kind),
        value_count(own_value_count),
        byte_count(own_byte_count),
        bytes(std::make_unique_for_overwrite<char[]>(byte_count + kPaddingBytes)) {
    std::fill_n(&bytes[byte_count], kPaddingBytes, 0);
  }
  PackedSamples(Kind own_kind, int64_t own_value_count, std::string_view copied)
      : PackedSamples(own_kind, own_value_count, std::ssize(copied)) {
    std::ranges::copy(copied, bytes.get());
  }

  Kind kind;
  int64_t value_count;  // in all channels
  int64_t byte_count;
  std::unique_ptr<char[]> bytes;
  // All frames but the last have the stream's largest block size.
  maps::DecodeFlac flac{};
  std::vector<maps::FlacFrame> frames;
};

}  // namespace spectrail
