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

enum class DataType { kFloat32, kComplex64, kFloat16, kInt32, kInt64, kBool };

// An output array. Its first axis, which is usually time, grows as the operation runs.
struct ArrayInfo {
  std::string name;
  DataType type = DataType::kFloat32;
  std::vector<int64_t> row_shape;

  int64_t row_floats() const;  // or values of another type
  int64_t row_bytes() const;
};

// An array that a model's operation takes.
struct InputArray {
  ArrayInfo info;
  int64_t block_rows = 1;
  std::optional<int64_t> row_count;  // unless the operation checks that itself
  bool holds_frames = false;         // and so as many rows as the first array

  int64_t block_floats() const { return block_rows * info.row_floats(); }
};

// A message's worth, and the most that it holds. Only a single row, or a part of an array that
// comes all at once, makes a block larger than the first.
inline constexpr size_t kMaxBlockBytes = size_t{1} << 20;
inline constexpr size_t kMaxRowBytes = size_t{3} << 20;

// Throws Error for rows that no message holds.
void require_small_rows(const ArrayInfo& array);

// Consecutive rows of one array.
struct Block {
  ArrayInfo array;
  int64_t first_row = 0;
  std::vector<float> values;
  std::vector<std::byte> packed;  // in their place, for the types that are not made of float32

  int64_t row_count() const { return std::ssize(bytes()) / array.row_bytes(); }
  std::span<const std::byte> bytes() const {
    return packed.empty() ? std::as_bytes(std::span(values)) : packed;
  }
};

struct SampleRange {
  int64_t begin;
  int64_t end;

  bool operator==(const SampleRange&) const = default;
};

// What is known for certain only once the input has ended.
struct Report {
  // Unless it has that warning already.
  void warn(std::string warning);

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
