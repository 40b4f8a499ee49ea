// What a front end does to the samples before its features, and to their frames afterwards. Each
// field is the option of its name in front_end.proto.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kernels/formulas/framing.h"

namespace spectrail {

enum class IfLonger { kWarn, kCut, kSplit, kFail };
enum class PadFill { kValue, kRepeat, kRepeatWhole };

struct ClipSpec {
  int max_samples = 0;
  IfLonger if_longer = IfLonger::kWarn;
  std::optional<double> loudness_lufs;
  bool remove_dc = false;
  bool unit_variance = false;
  double dither = 0;
  uint64_t dither_seed = 0;
  double gain = 1;
  double preemphasis = 0;
  int min_samples = 0;
  int samples_multiple = 1;
  PadFill pad_fill = PadFill::kValue;
  double sample_pad_value = 0;
  bool pad_both_ends = false;
  int pad_start = 0;
  int pad_end = 0;
  bool pad_first = false;

  bool operator==(const ClipSpec&) const = default;

  // The length of a sound of `size` samples: once it is cut; padded to min_samples and the
  // multiple; and with pad_start and pad_end too.
  int64_t kept_count(int64_t size) const;
  int64_t fitted_count(int64_t size) const;
  int64_t padded_count(int64_t size) const;
  // The zeros before it.
  int64_t lead_count(int64_t size) const;
};

enum class Normalization { kNone, kBands, kAll };

struct Statistics {
  std::string feature;
  std::vector<double> mean;
  std::vector<double> deviation;

  bool operator==(const Statistics&) const = default;
};

struct FrameSpec {
  std::optional<int> valid_reach;
  Normalization normalize = Normalization::kNone;
  bool normalize_mean = true;
  bool normalize_variance = true;
  bool unbiased = false;
  double variance_offset = 0;
  double deviation_offset = 0;
  std::vector<Statistics> cmvn;
  int deltas = 0;
  int delta_window = 5;
  bool one_hot = false;
  bool pad_invalid = false;
  int max_frames = 0;
  int min_frames = 0;
  int frames_multiple = 1;
  double frame_pad_value = 0;
  int stack = 1;
  std::optional<int> stack_hop;
  bool stack_centered = false;
  bool transpose = false;
  int copies = 0;

  bool operator==(const FrameSpec&) const = default;

  int row_hop() const { return stack_hop.value_or(stack); }
  // The length of so many frames: once they are cut and padded; and as rows of a stack.
  int64_t fitted_count(int64_t frame_count) const;
  int64_t row_count(int64_t frame_count) const;
};

// A sound's length at each point of a front end.
struct Lengths {
  Lengths(int64_t sample_count, const ClipSpec& clip, const Framing& framing,
          const FrameSpec& spec);

  int64_t source_samples;
  int64_t kept_samples;
  int64_t fitted_samples;
  int64_t frames;  // of the padded samples
  int64_t kept_frames;
  int64_t valid_frames;
  int64_t rows;
  int64_t valid_rows;
};

// Each throws an Error that names the parameter.
void validate(const ClipSpec& spec);
void validate(const FrameSpec& spec);

}  // namespace spectrail
