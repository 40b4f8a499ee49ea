#include "kernels/ops/front_end/spec.h"

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"
#include "kernels/support/options.h"

namespace spectrail {
namespace {

int64_t at_most(int64_t count, int limit) {
  return limit > 0 ? std::min<int64_t>(count, limit) : count;
}

int64_t padded_to(int64_t count, int least, int multiple) {
  return (std::max<int64_t>(count, least) + multiple - 1) / multiple * multiple;
}

// Of items that are `length` long and start every `hop`.
int64_t count_within(int64_t size, int length, int hop) {
  return size < length ? 0 : (size - length) / hop + 1;
}

}  // namespace

int64_t ClipSpec::kept_count(int64_t size) const {
  return at_most(size, max_samples);
}

int64_t ClipSpec::fitted_count(int64_t size) const {
  return padded_to(kept_count(size), min_samples, samples_multiple);
}

int64_t ClipSpec::padded_count(int64_t size) const {
  return std::max<int64_t>(0, fitted_count(size) + pad_start + pad_end);
}

int64_t ClipSpec::lead_count(int64_t size) const {
  return pad_start + (pad_both_ends ? std::max<int64_t>(0, min_samples - kept_count(size)) / 2 : 0);
}

int64_t FrameSpec::fitted_count(int64_t frame_count) const {
  return padded_to(at_most(frame_count, max_frames), min_frames, frames_multiple);
}

int64_t FrameSpec::row_count(int64_t frame_count) const {
  return count_within(frame_count, stack_centered ? 1 : stack, row_hop());
}

Lengths::Lengths(int64_t sample_count, const ClipSpec& clip, const Framing& framing,
                 const FrameSpec& spec)
    : source_samples(sample_count),
      kept_samples(clip.kept_count(sample_count)),
      fitted_samples(clip.fitted_count(sample_count)),
      frames(framing.frame_count(clip.padded_count(sample_count))),
      kept_frames(at_most(frames, spec.max_frames)),
      valid_frames(std::min(frames, spec.valid_reach
                                        ? count_within(kept_samples, *spec.valid_reach, framing.hop)
                                        : framing.frame_count(std::max<int64_t>(
                                              0, kept_samples + clip.lead_count(sample_count))))),
      rows(spec.row_count(spec.fitted_count(frames))),
      valid_rows(spec.row_count(at_most(valid_frames, spec.max_frames))) {}

void validate(const ClipSpec& spec) {
  using namespace option::clip;
  require_within(kMaxSamples, spec.max_samples);
  require_within(kLoudnessLufs, spec.loudness_lufs);
  require_within(kDither, spec.dither);
  require_within(kGain, spec.gain);
  require_within(kPreemphasis, spec.preemphasis);
  require_within(kMinSamples, spec.min_samples);
  require_within(kSamplesMultiple, spec.samples_multiple);
  require_within(kSamplePadValue, spec.sample_pad_value);
  require_within(kPadStart, spec.pad_start);
  require_within(kPadEnd, spec.pad_end);
  require(spec.if_longer != IfLonger::kSplit || spec.max_samples > 0, kIfLonger,
          "splitting needs max_samples, which is the length of a window");
  require(!spec.pad_both_ends || spec.pad_fill == PadFill::kValue, kPadBothEnds,
          "a clip that repeats cannot be centred");
}

void validate(const FrameSpec& spec) {
  using namespace option::frame;
  require_within(kValidReach, spec.valid_reach);
  require_within(kVarianceOffset, spec.variance_offset);
  require_within(kDeviationOffset, spec.deviation_offset);
  require_within(kDeltas, spec.deltas);
  require_within(kDeltaWindow, spec.delta_window);
  require(spec.delta_window % 2 == 1, kDeltaWindow, "delta_window must be odd, not {}",
          spec.delta_window);
  require_within(kMaxFrames, spec.max_frames);
  require_within(kMinFrames, spec.min_frames);
  require_within(kFramesMultiple, spec.frames_multiple);
  require_within(kFramePadValue, spec.frame_pad_value);
  require_within(kStack, spec.stack);
  require_within(kStackHop, spec.stack_hop);
  require_within(kCopies, spec.copies);
  const auto is_moderate = [](double value) { return std::abs(value) <= 1e30; };
  for (const Statistics& given : spec.cmvn) {
    require(std::ranges::all_of(given.mean, is_moderate) &&
                std::ranges::all_of(given.deviation, is_moderate),
            kCmvn, "the means and deviations of cmvn must be finite");
  }
}

}  // namespace spectrail
