#include "kernels/ops/front_end/frames.h"

#include <algorithm>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/front_end/clip.h"
#include "kernels/ops/front_end/normalize.h"
#include "kernels/ops/front_end/whole_arrays.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

bool fits_width(const Statistics& statistics, int64_t width) {
  const auto fits = [=](int64_t count) { return count <= 1 || count == width; };
  return fits(std::ssize(statistics.mean)) && fits(std::ssize(statistics.deviation));
}

RingBuffer& add_deltas(Flow& flow, RingBuffer& frames, int64_t width, const FrameSpec& spec) {
  const int reach = spec.delta_window / 2;
  std::vector<Tap> orders{rows_of(frames, width)};
  for (int order = 0; order < spec.deltas; ++order) {
    RingBuffer& before = *orders.back().buffer;
    const Count count = count_of(before, width);
    orders.push_back(
        rows_of(flow.map(count, {rows_of(before, width, reach, reach)}, width,
                         maps::Delta{reach, static_cast<int>(width)}, {.length = count}),
                width));
  }
  const Count count = count_of(*orders.back().buffer, width);
  return concatenate(flow, count, std::move(orders));
}

}  // namespace

FrameWriter::FrameWriter(const Flow& flow, Channels channels, const RingBuffer& source,
                         const ClipSpec& clip, const Framing& framing, const FrameSpec& spec,
                         SpoolFactory make_spool)
    : flow_(flow),
      channels_(channels),
      spec_(&spec),
      lengths_([=, &source] { return Lengths(source.size(), clip, framing, spec); }),
      pads_samples_(clip.min_samples > 0 || clip.samples_multiple > 1 || clip.pad_end > 0),
      make_spool_(std::move(make_spool)) {
  if (spec.max_frames == 0) return;
  flow.parts.reports.emplace_back(
      [lengths = lengths_, rule = clip.if_longer, most = spec.max_frames, &report = flow.report()] {
        note_cut(rule, lengths().valid_frames, most, "frames", report);
      });
}

int64_t FrameWriter::silence_needed(const Framing& framing, const FrameSpec& spec) {
  const int64_t hops = 2 + int64_t{spec.deltas} * (spec.delta_window / 2);
  return int64_t{2} * framing.frame_length() + hops * framing.hop;
}

void FrameWriter::emit(std::string_view feature, RingBuffer& frames, int64_t width) {
  const FrameSpec& spec = *spec_;
  const int64_t frame_width = width * (1 + spec.deltas);
  const int64_t row_width = frame_width * spec.stack;
  const Statistics* const statistics = statistics_of(feature, width);
  const bool standardizes_rows = statistics != nullptr && !fits_width(*statistics, width);
  const bool pads_frames = spec.max_frames > 0 || spec.min_frames > 0 || spec.frames_multiple > 1;
  // A transposed array is padded on the host, so that the padding need not be moved.
  const bool stacks = spec.stack > 1 || spec.row_hop() > 1 || spec.pad_invalid ||
                      standardizes_rows || (!spec.transpose && (pads_frames || pads_samples_));

  Flow all = flow_.on(frames);
  Sound channels;
  for (const Flow& channel : split_channels(all, channels_.count, width)) {
    RingBuffer* rows = &add_values(feature, channel.input, width);
    if (stacks) rows = &add_stack(*rows, frame_width);
    channels.push_back(standardizes_rows ? &standardize(*rows, row_width, *statistics) : rows);
  }
  RingBuffer& rows = interleave(flow_, channels, row_width);
  ArrayInfo array{std::string(feature), DataType::kFloat32, channels_.row_shape({row_width})};
  if (!spec.transpose && spec.copies == 0) return spectrail::emit(flow_, std::move(array), rows);
  emit_whole(flow_, std::move(array), rows,
             {spec.transpose, spec.copies, static_cast<float>(spec.frame_pad_value),
              [=, lengths = lengths_] {
                const Lengths all_lengths = lengths();
                return std::pair(stacks ? all_lengths.rows : all_lengths.kept_frames,
                                 all_lengths.rows);
              }});
}

const Statistics* FrameWriter::statistics_of(std::string_view feature, int64_t width) const {
  if (spec_->cmvn.empty()) return nullptr;
  const auto found = std::ranges::find_if(spec_->cmvn, [&](const Statistics& given) {
    return given.feature.empty() || given.feature == feature;
  });
  require(found != spec_->cmvn.end(), option::frame::kCmvn, "cmvn has no statistics of {}",
          feature);
  require(
      fits_width(*found, width) || fits_width(*found, width * (1 + spec_->deltas) * spec_->stack),
      option::frame::kCmvn, "cmvn has {} means and {} deviations, but a frame of {} has {} values",
      found->mean.size(), found->deviation.size(), feature, width);
  return &*found;
}

RingBuffer& FrameWriter::add_values(std::string_view feature, RingBuffer& frames, int64_t width) {
  const FrameSpec& spec = *spec_;
  RingBuffer* rows = &frames;
  if (spec.normalize != Normalization::kNone) {
    const Count valid{rows, [=, lengths = lengths_](int64_t size) {
                        return std::min(size, lengths().valid_frames * width);
                      }};
    rows = &normalize(
        flow_, *rows, width, valid,
        {spec.normalize == Normalization::kAll, spec.normalize_mean, spec.normalize_variance,
         spec.unbiased, spec.variance_offset, spec.deviation_offset},
        make_spool_);
  }
  if (const Statistics* const given = statistics_of(feature, width);
      given != nullptr && fits_width(*given, width))
    rows = &standardize(*rows, width, *given);
  if (spec.deltas > 0) rows = &add_deltas(flow_, *rows, width, spec);
  width *= 1 + spec.deltas;
  if (spec.one_hot)
    rows = &flow_.map(count_of(*rows, width), {rows_of(*rows, width)}, width, maps::OneHot());
  return *rows;
}

RingBuffer& FrameWriter::standardize(RingBuffer& rows, int64_t width,
                                     const Statistics& statistics) {
  const auto pick = [](const std::vector<double>& values, int64_t i, double otherwise) {
    return values.empty() ? otherwise : values[i % std::ssize(values)];
  };
  std::vector<float> moments(2 * width);
  for (int64_t i = 0; i < width; ++i) {
    const double deviation = pick(statistics.deviation, i, 1);
    moments[i] = static_cast<float>(pick(statistics.mean, i, 0));
    moments[width + i] = std::abs(deviation) > kTiny ? static_cast<float>(1 / deviation) : 0;
  }
  return flow_.map(count_of(rows, width), {rows_of(rows, width)}, width, maps::Standardize(),
                   {Table::of(moments)});
}

RingBuffer& FrameWriter::add_stack(RingBuffer& frames, int64_t width) {
  const FrameSpec& spec = *spec_;
  const maps::Stack stack{static_cast<int>(width), spec.stack, spec.row_hop(), spec.stack_centered,
                          static_cast<float>(spec.frame_pad_value)};
  const int64_t limit = spec.max_frames > 0 ? spec.max_frames : kMaxSampleCount;
  // The frames that are no padding. More may still become valid.
  const auto count_frames = [=, &frames, lengths = lengths_, pads_invalid = spec.pad_invalid] {
    const Lengths all = lengths();
    const int64_t count = std::min(all.kept_frames, pads_invalid ? all.valid_frames : limit);
    return frames.is_closed() ? count : std::min(count, frames.size() / width);
  };
  const Count rows{&frames, [=, &frames, lengths = lengths_](int64_t /*size*/) {
                     return frames.is_closed() ? lengths().rows : spec.row_count(count_frames());
                   }};
  // The last frame is kept for those that it stands for, and none past the limit.
  const Tap tap{&frames, 0,
                [=, &frames](int64_t row) {
                  const int64_t first = stack.first_frame(row);
                  const int64_t needed = first < limit ? first : kMaxSampleCount / width;
                  return std::min(needed, frames.size() / width - 1) * width;
                },
                [=, &frames](int64_t row) {
                  const int64_t end = (stack.first_frame(row) + stack.count) * width;
                  return frames.is_closed() ? std::min(end, frames.size()) : end;
                }};
  return flow_.map(rows, {tap}, width * stack.count, stack,
                   {.is_burst = true, .update = [=, &frames](Formula& formula) {
                      auto& own = std::get<maps::Stack>(formula);
                      own.computed_count = frames.size() / width;
                      own.frame_count = count_frames();
                    }});
}

}  // namespace spectrail
