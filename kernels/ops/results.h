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

enum class DataType { kFloat32, kComplex64 };

// An output array. Its first axis is time, and grows as the operation runs.
struct ArrayInfo {
  std::string name;
  DataType type = DataType::kFloat32;
  std::vector<int64_t> row_shape;

  int64_t row_floats() const;
};

// An array that a model's operation takes.
struct InputArray {
  ArrayInfo info;
  int64_t block_rows = 1;
  std::optional<int64_t> row_count;  // unless the operation checks that itself
  bool holds_frames = false;         // and so as many rows as the first array

  int64_t block_floats() const { return block_rows * info.row_floats(); }
};

// Consecutive rows of one array.
struct Block {
  ArrayInfo array;
  int64_t first_row = 0;
  std::vector<float> values;

  int64_t row_count() const { return std::ssize(values) / array.row_floats(); }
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

// Declares an array and appends to it.
class ArrayWriter {
 public:
  ArrayWriter(Results& results, ArrayInfo array);
  void append(std::vector<float> rows);
  int64_t row_count() const { return next_row_; }

 private:
  Results* results_;
  ArrayInfo array_;
  int64_t next_row_ = 0;
};

// Writes the sound that an operation makes, and counts it in the report.
class WaveformWriter {
 public:
  // The first `skipped_count` samples are dropped, and so are those past the length.
  WaveformWriter(Results& results, Channels channels, int64_t skipped_count,
                 std::optional<int64_t> length);

  void append(std::vector<float> interleaved);
  void pad_to(int64_t count);  // with zeros
  void end_at(int64_t length) { length_ = length; }
  int64_t sample_count() const { return writer_.row_count(); }

 private:
  ArrayWriter writer_;
  Report* report_;
  int64_t channel_count_;
  int64_t unskipped_count_;
  int64_t length_;
};

// Merges planes of `floats_per_row`-wide rows, one plane for each channel, into time-first order.
std::vector<float> interleave(std::span<const float> planes, int channel_count,
                              int64_t floats_per_row);

}  // namespace spectrail
