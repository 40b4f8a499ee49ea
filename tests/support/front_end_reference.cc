#include "tests/support/front_end_reference.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace spectrail::reference {
namespace {

using Doubles = std::vector<double>;

double mean_of(const Doubles& values) {
  return values.empty()
             ? 0
             : std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

double variance_of(const Doubles& values, bool is_unbiased) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return squares / std::max(1.0, static_cast<double>(values.size()) - (is_unbiased ? 1 : 0));
}

void pad_clip(Doubles& x, const ClipSpec& spec) {
  const Doubles once = x;
  const size_t least = spec.min_samples;
  if (spec.pad_both_ends && x.size() < least) x.insert(x.begin(), (least - x.size()) / 2, 0);
  while (spec.pad_fill == PadFill::kRepeat && x.size() < least)
    x.push_back(once[x.size() % once.size()]);
  while (spec.pad_fill == PadFill::kRepeatWhole && x.size() + once.size() <= least)
    x.insert(x.end(), once.begin(), once.end());
  while (x.size() < least || x.size() % spec.samples_multiple != 0)
    x.push_back(spec.sample_pad_value);
  const int64_t length = std::max<int64_t>(0, std::ssize(x) + spec.pad_start + spec.pad_end);
  Doubles moved;
  for (int64_t n = -spec.pad_start; std::ssize(moved) < length; ++n)
    moved.push_back(n >= 0 && n < std::ssize(x) ? x[n] : 0);
  x = moved;
}

void normalize_frames(Rows& frames, int64_t valid_count, int64_t width, const FrameSpec& spec) {
  const Rows before = frames;
  for (int64_t column = 0; column < width; ++column) {
    Doubles counted;
    for (int64_t t = 0; t < valid_count; ++t) {
      for (int64_t c = 0; c < width; ++c) {
        if (c == column || spec.normalize == Normalization::kAll) counted.push_back(before[t][c]);
      }
    }
    const double mean = spec.normalize_mean ? mean_of(counted) : 0;
    const double deviation = std::sqrt(variance_of(counted, spec.unbiased) + spec.variance_offset) +
                             spec.deviation_offset;
    for (Doubles& frame : frames)
      frame[column] = (frame[column] - mean) / (spec.normalize_variance ? deviation : 1);
  }
}

void standardize_rows(Rows& rows, const Statistics& given) {
  for (Doubles& row : rows) {
    for (size_t c = 0; c < row.size(); ++c)
      row[c] = (row[c] - given.mean.at(c)) / given.deviation.at(c);
  }
}

void append_deltas(Rows& frames, int64_t width, int reach) {
  const Rows before = frames;
  const int64_t last = std::ssize(frames) - 1;
  for (int64_t t = 0; t <= last; ++t) {
    for (int64_t c = std::ssize(before[t]) - width; c < std::ssize(before[t]); ++c) {
      double moment = 0;
      double squares = 0;
      for (int n = -reach; n <= reach; ++n) {
        moment += n * before[std::clamp<int64_t>(t + n, 0, last)][c];
        squares += n * n;
      }
      frames[t].push_back(moment / squares);
    }
  }
}

Doubles through_biquad(const Doubles& x, std::array<double, 3> b, std::array<double, 2> a) {
  Doubles y(x.size());
  const auto at = [](const Doubles& signal, int64_t n) { return n < 0 ? 0 : signal[n]; };
  for (int64_t n = 0; n < std::ssize(x); ++n)
    y[n] = b[0] * x[n] + b[1] * at(x, n - 1) + b[2] * at(x, n - 2) - a[0] * at(y, n - 1) -
           a[1] * at(y, n - 2);
  return y;
}

}  // namespace

std::vector<float> shape_clip(std::span<const float> samples, const ClipSpec& spec) {
  Doubles x(samples.begin(), samples.end());
  if (spec.max_samples > 0 && std::ssize(x) > spec.max_samples) x.resize(spec.max_samples);
  if (spec.pad_first) pad_clip(x, spec);
  const double mean = spec.remove_dc ? mean_of(x) : 0;
  const double deviation = spec.unit_variance ? std::sqrt(variance_of(x, false) + 1e-7) : 1;
  for (double& value : x) value = (value - mean) / deviation * spec.gain;
  for (int64_t n = std::ssize(x) - 1; n > 0; --n) x[n] -= spec.preemphasis * x[n - 1];
  if (!spec.pad_first) pad_clip(x, spec);
  return {x.begin(), x.end()};
}

Rows shape_frames(Rows frames, int64_t valid_count, int64_t width, const FrameSpec& spec) {
  if (spec.normalize != Normalization::kNone) normalize_frames(frames, valid_count, width, spec);
  const bool is_of_frames = !spec.cmvn.empty() && std::ssize(spec.cmvn[0].mean) == width;
  if (is_of_frames) standardize_rows(frames, spec.cmvn[0]);
  for (int order = 0; order < spec.deltas; ++order)
    append_deltas(frames, width, spec.delta_window / 2);

  int64_t kept = spec.max_frames > 0 ? std::min<int64_t>(std::ssize(frames), spec.max_frames)
                                     : std::ssize(frames);
  int64_t length = std::max<int64_t>(kept, spec.min_frames);
  while (length % spec.frames_multiple != 0) ++length;
  if (spec.pad_invalid) kept = std::min(kept, valid_count);
  const Doubles padding(width * (1 + spec.deltas), spec.frame_pad_value);
  Rows rows;
  for (int64_t t = 0; t + (spec.stack_centered ? 1 : spec.stack) <= length; t += spec.row_hop()) {
    Doubles& row = rows.emplace_back();
    for (int64_t i = 0; i < spec.stack; ++i) {
      const int64_t at = spec.stack_centered ? t + i - (spec.stack - 1) / 2 : t + i;
      const Doubles& frame = (spec.stack_centered ? t : at) >= kept
                                 ? padding
                                 : frames[std::clamp<int64_t>(at, 0, std::ssize(frames) - 1)];
      row.insert(row.end(), frame.begin(), frame.end());
    }
  }
  if (!spec.cmvn.empty() && !is_of_frames) standardize_rows(rows, spec.cmvn[0]);
  return rows;
}

Rows transposed(const Rows& rows) {
  Rows columns(rows.at(0).size());
  for (const Doubles& row : rows) {
    for (size_t c = 0; c < row.size(); ++c) columns[c].push_back(row[c]);
  }
  return columns;
}

double loudness_lufs(const std::vector<std::vector<float>>& channels) {
  constexpr size_t kBlock = 19200;
  Doubles blocks((channels[0].size() - kBlock) / (kBlock / 4) + 1);
  for (size_t c = 0; c < channels.size(); ++c) {
    const Doubles shelved = through_biquad({channels[c].begin(), channels[c].end()},
                                           {1.53512485958697, -2.69169618940638, 1.19839281085285},
                                           {-1.69065929318241, 0.73248077421585});
    const Doubles y = through_biquad(shelved, {1, -2, 1}, {-1.99004745483398, 0.99007225036621});
    for (size_t j = 0; j < blocks.size(); ++j) {
      for (size_t n = j * kBlock / 4; n < j * kBlock / 4 + kBlock; ++n)
        blocks[j] += (c < 3 ? 1 : 1.41) * y[n] * y[n] / kBlock;
    }
  }
  const auto lufs = [](double power) { return -0.691 + 10 * std::log10(power); };
  std::erase_if(blocks, [&](double power) { return lufs(power) <= -70; });
  std::erase_if(
      blocks, [&, gate = lufs(mean_of(blocks)) - 10](double power) { return lufs(power) <= gate; });
  return lufs(mean_of(blocks));
}

}  // namespace spectrail::reference
