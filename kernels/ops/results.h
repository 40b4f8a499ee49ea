#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/ops/bands/model.h"
#include "kernels/ops/sines/model.h"
#include "kernels/ops/spectral/params.h"

namespace spectrail {

inline constexpr int64_t kFloatBytes = sizeof(float);

enum class DataType { kFloat32, kComplex64, kFloat16 };

// An output array. Its first axis is time, and grows as the operation runs.
struct ArrayInfo {
  std::string name;
  DataType type = DataType::kFloat32;
  std::vector<int64_t> row_shape;

  int64_t row_floats() const;  // or halves
};

// An array that a model's operation takes.
struct InputArray {
  ArrayInfo info;
  int64_t block_rows = 1;
  std::optional<int64_t> row_count;  // unless the operation checks that itself
  bool holds_frames = false;         // and so as many rows as the first array

  int64_t block_floats() const { return block_rows * info.row_floats(); }
};

// A message's worth. No block is larger, unless it has a single row.
inline constexpr size_t kMaxBlockBytes = size_t{1} << 20;

// Consecutive rows of one array.
struct Block {
  ArrayInfo array;
  int64_t first_row = 0;
  std::vector<float> values;
  std::vector<uint16_t> halves;  // in their place, for DataType::kFloat16

  int64_t row_count() const {
    return (std::ssize(values) + std::ssize(halves)) / array.row_floats();
  }
  std::span<const std::byte> bytes() const {
    return halves.empty() ? std::as_bytes(std::span(values)) : std::as_bytes(std::span(halves));
  }
};

struct SampleRange {
  int64_t begin;
  int64_t end;

  bool operator==(const SampleRange&) const = default;
};

// What is known for certain only once the input has ended.
struct Report {
  int64_t sample_count = 0;  // of the audio that was analysed or made, in each channel
  std::vector<std::string> warnings;
  std::optional<BandLayout> band_layout;  // known from the start
  std::optional<StftModel> stft_model;
  std::optional<BandsModel> bands_model;
  std::vector<SinesModel> sines_models;  // known from the start, but for their lengths
  int64_t uncovered_count = 0;           // samples that no frame could rebuild
  std::vector<SampleRange> uncovered;    // the first hundred stretches of them
};

// Where a clip's operations put their output. The owner takes blocks away as they come.
struct Results {
  std::vector<ArrayInfo> arrays;
  std::deque<Block> blocks;
  Report report;
};

}  // namespace spectrail
