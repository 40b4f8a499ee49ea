#include "server/core/messages/front_end_options.h"

#include "server/core/messages/enums.h"

namespace spectrail::core {

void apply_options(const v1::ClipOptions& options, ClipSpec& spec) {
  if (options.has_max_samples()) spec.max_samples = options.max_samples();
  if (options.if_longer() != v1::IF_LONGER_UNSPECIFIED)
    spec.if_longer = to_plain(kIfLongers, options.if_longer());
  if (options.has_loudness_lufs()) spec.loudness_lufs = options.loudness_lufs();
  if (options.has_remove_dc()) spec.remove_dc = options.remove_dc();
  if (options.has_unit_variance()) spec.unit_variance = options.unit_variance();
  if (options.has_dither()) spec.dither = options.dither();
  if (options.has_dither_seed()) spec.dither_seed = options.dither_seed();
  if (options.has_gain()) spec.gain = options.gain();
  if (options.has_preemphasis()) spec.preemphasis = options.preemphasis();
  if (options.has_min_samples()) spec.min_samples = options.min_samples();
  if (options.has_samples_multiple()) spec.samples_multiple = options.samples_multiple();
  if (options.pad_fill() != v1::PAD_FILL_UNSPECIFIED)
    spec.pad_fill = to_plain(kPadFills, options.pad_fill());
  if (options.has_sample_pad_value()) spec.sample_pad_value = options.sample_pad_value();
  if (options.has_pad_both_ends()) spec.pad_both_ends = options.pad_both_ends();
  if (options.has_pad_start()) spec.pad_start = options.pad_start();
  if (options.has_pad_end()) spec.pad_end = options.pad_end();
  if (options.has_pad_first()) spec.pad_first = options.pad_first();
}

void apply_options(const v1::FrameOptions& options, FrameSpec& spec) {
  if (options.has_valid_reach()) spec.valid_reach = options.valid_reach();
  if (options.normalize() != v1::NORMALIZATION_UNSPECIFIED)
    spec.normalize = to_plain(kNormalizations, options.normalize());
  if (options.has_normalize_mean()) spec.normalize_mean = options.normalize_mean();
  if (options.has_normalize_variance()) spec.normalize_variance = options.normalize_variance();
  if (options.has_unbiased()) spec.unbiased = options.unbiased();
  if (options.has_variance_offset()) spec.variance_offset = options.variance_offset();
  if (options.has_deviation_offset()) spec.deviation_offset = options.deviation_offset();
  for (const v1::Statistics& given : options.cmvn()) {
    spec.cmvn.push_back({given.feature(),
                         {given.mean().begin(), given.mean().end()},
                         {given.deviation().begin(), given.deviation().end()}});
  }
  if (options.has_deltas()) spec.deltas = options.deltas();
  if (options.has_delta_window()) spec.delta_window = options.delta_window();
  if (options.has_one_hot()) spec.one_hot = options.one_hot();
  if (options.has_pad_invalid()) spec.pad_invalid = options.pad_invalid();
  if (options.has_max_frames()) spec.max_frames = options.max_frames();
  if (options.has_min_frames()) spec.min_frames = options.min_frames();
  if (options.has_frames_multiple()) spec.frames_multiple = options.frames_multiple();
  if (options.has_frame_pad_value()) spec.frame_pad_value = options.frame_pad_value();
  if (options.has_stack()) spec.stack = options.stack();
  if (options.has_stack_hop()) spec.stack_hop = options.stack_hop();
  if (options.has_stack_centered()) spec.stack_centered = options.stack_centered();
  if (options.has_transpose()) spec.transpose = options.transpose();
  if (options.has_copies()) spec.copies = options.copies();
}

}  // namespace spectrail::core
