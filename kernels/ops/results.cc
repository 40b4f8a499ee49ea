#include "kernels/ops/results.h"

#include <algorithm>
#include <utility>

namespace spectrail {

int64_t ArrayInfo::row_floats() const {
  int64_t floats = type == DataType::kComplex64 ? 2 : 1;
  for (const int64_t size : row_shape) floats *= size;
  return floats;
}

ArrayWriter::ArrayWriter(Results& results, ArrayInfo array)
    : results_(&results), array_(std::move(array)) {
  results.arrays.push_back(array_);
}

void ArrayWriter::append(std::vector<float> rows) {
  if (rows.empty()) return;
  results_->blocks.push_back({array_, next_row_, std::move(rows)});
  next_row_ += results_->blocks.back().row_count();
}

WaveformWriter::WaveformWriter(Results& results, Channels channels, int64_t skipped_count,
                               std::optional<int64_t> length)
    : writer_(results, {"waveform", DataType::kFloat32, channels.row_shape({})}),
      report_(&results.report),
      channel_count_(channels.count),
      unskipped_count_(skipped_count),
      length_(length.value_or(kMaxSampleCount)) {}

void WaveformWriter::append(std::vector<float> interleaved) {
  const int64_t count = std::ssize(interleaved) / channel_count_;
  const int64_t skipped = std::min(count, unskipped_count_);
  unskipped_count_ -= skipped;
  interleaved.erase(interleaved.begin(), interleaved.begin() + skipped * channel_count_);
  interleaved.resize(std::min(count - skipped, length_ - sample_count()) * channel_count_);
  writer_.append(std::move(interleaved));
  report_->sample_count = sample_count();
}

void WaveformWriter::pad_to(int64_t count) {
  if (count > sample_count()) append(std::vector<float>((count - sample_count()) * channel_count_));
}

std::vector<float> interleave(std::span<const float> planes, int channel_count,
                              int64_t floats_per_row) {
  if (channel_count == 1) return {planes.begin(), planes.end()};
  const int64_t plane_floats = std::ssize(planes) / channel_count;
  std::vector<float> rows(planes.size());
  float* out = rows.data();
  if (floats_per_row == 1) {  // too short for a call to copy it
    for (int64_t at = 0; at < plane_floats; ++at) {
      for (int c = 0; c < channel_count; ++c) *out++ = planes[c * plane_floats + at];
    }
    return rows;
  }
  for (int64_t at = 0; at < plane_floats; at += floats_per_row) {
    for (int c = 0; c < channel_count; ++c) {
      out = std::copy_n(&planes[c * plane_floats + at], floats_per_row, out);
    }
  }
  return rows;
}

}  // namespace spectrail
