#include "kernels/ops/bands/synthesis.h"

#include <algorithm>

#include "kernels/design/band_filters.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/bands/plans.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kFullRateBlockSamples = 256;

// The input samples that a block spans.
int block_samples(const BandLayout& layout) {
  if (layout.mode == BandMode::kFullRate) return kFullRateBlockSamples;
  if (layout.mode == BandMode::kCritical) return layout.n_fft;
  return interpolator_size_factor(layout) * layout.n_fft / 2;
}

struct InterpolationKey : BandLayout {
  BandSynthesisPlan plan() const {
    Interpolators interpolators = make_interpolators(*this);
    const int factor = interpolator_size_factor(*this);
    return {make_band_plan(*this, factor, (factor * n_fft - block_samples(*this)) / 2,
                           std::move(interpolators.skirts)),
            std::move(interpolators.filters)};
  }
};

// One channel's floats, of which the first `skipped_count` samples lie before the start.
struct SummedBands {
  RingBuffer* floats;
  int64_t skipped_count;
};

// Full-rate channels need only be added.
SummedBands add_up(Flow& flow, const BandLayout& layout) {
  const maps::SumBands add{std::ssize(layout.bands), int64_t{2} * kFullRateBlockSamples,
                           layout.complex_input ? 1 : 2};
  const int64_t width = add.band_count * add.band_floats;
  return {&flow.map(count_of(flow.input, width), {rows_of(flow.input, width)},
                    add.band_floats / add.stride, add),
          0};
}

SummedBands interpolate(Flow& flow, const BandLayout& layout) {
  const SharedStage stage = stage_of(InterpolationKey{layout});
  const BandPlan& plan = std::get<BandSynthesisPlan>(stage->plan);
  const int64_t width = 2 * int64_t{plan.row_points};
  // The blocks that a frame has in common with the next. As many of zeros pad each end.
  const int64_t shared = plan.n_fft / plan.hop - 1;
  return {&flow.compute({&flow.input, [=](int64_t size) { return size / width + shared; }},
                        {rows_of(flow.input, width, shared)}, stage),
          (plan.n_fft - plan.hop) / 2 - layout.first_sample()};
}

}  // namespace

void validate(const BandsModel& model) {
  validate_sample_rate(model.layout.sample_rate_hz);
  validate_channel_count(model.channels.count);
  require(!model.layout.complex_input || (model.channels.count == 1 && !model.channels.has_axis),
          "the bands of a complex signal have no channel axis");
  validate(model.layout, model.channels.count);
  if (model.sample_count) require_within("length", *model.sample_count, 0, kMaxSampleCount);
}

std::vector<InputArray> input_arrays(const BandsModel& model) {
  const BandLayout& layout = model.layout;
  const int64_t samples = block_samples(layout);
  std::vector<InputArray> arrays;
  for (const Band& band : layout.bands) {
    InputArray& array = arrays.emplace_back(
        InputArray{ArrayInfo{band_array_name(arrays.size()), DataType::kComplex64,
                             model.channels.row_shape({})},
                   samples * band.ifft_size / layout.n_fft});
    if (model.sample_count) array.row_count = layout.channel_length(band, *model.sample_count);
  }
  return arrays;
}

Sound sum_of_bands(Flow& flow, const BandsModel& model) {
  validate(model);
  const BandLayout& layout = model.layout;
  const int64_t most = model.sample_count.value_or(kMaxSampleCount);
  Sound sound;
  for (Flow& channel : split_channels(flow, model.channels.count, 2)) {
    const SummedBands sum =
        (layout.mode == BandMode::kFullRate ? add_up : interpolate)(channel, layout);
    Flow summed = flow.on(*sum.floats);
    for (Flow& part : split_channels(summed, layout.complex_input ? 2 : 1)) {
      const auto length = [=](int64_t size) {
        return std::clamp<int64_t>(size - sum.skipped_count, 0, most);
      };
      sound.push_back(&flow.slice(part.input, sum.skipped_count, {&part.input, length}));
    }
  }
  return sound;
}

}  // namespace spectrail
