#include "server/audio/resample/block_design.h"

#include <algorithm>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail::audio {
namespace {

constexpr double kLeastBlockSize = 1000;
// A larger tile would outgrow the cache.
constexpr int64_t kMaxFftSize = 8192;

// A period is `ratio.from` samples of input, and `ratio.to` of output.
struct BlockSizes {
  explicit BlockSizes(RateRatio ratio)
      : lower(std::min(ratio.from, ratio.to)),
        lead(filter_reach(ratio)),
        overlap_periods((2 * lead + ratio.from - 1) / ratio.from),
        periods(fast_fft_size(std::max(4.0 * static_cast<double>(overlap_periods),
                                       kLeastBlockSize / static_cast<double>(lower)))) {}

  int64_t lower;  // of the ratio's terms
  int64_t lead;
  int64_t overlap_periods;
  int64_t periods;
};

ResamplePlan make_resample_plan(RateRatio ratio) {
  const BlockSizes sizes(ratio);
  const int64_t hop_periods = sizes.periods - sizes.overlap_periods;
  ResamplePlan plan{
      static_cast<int>(sizes.periods * ratio.from), static_cast<int>(sizes.periods * ratio.to),
      static_cast<int>(hop_periods * ratio.from), static_cast<int>(hop_periods * ratio.to)};
  std::vector<float> impulse(plan.input_size);
  impulse[plan.input_size / 2] = 1;
  const std::vector<float> response = through_soxr(impulse, ratio, 1);
  const Spectrum bins = dft({response.begin(), response.end()});
  for (int64_t k = 0; k < sizes.periods * sizes.lower / 2; ++k) {
    // The impulse is in the middle, and the filter has no delay.
    const double gain = (k % 2 == 0 ? 1 : -1) * bins[k].real() / plan.output_size;
    const std::complex<float> turned(gain * root_of_unity(-k * sizes.lead, plan.input_size));
    plan.gains.push_back({turned.real(), turned.imag()});
  }
  return plan;
}

// What soxr makes of each of a clip's first samples.
struct StartMatrix {
  explicit StartMatrix(RateRatio ratio) {
    constexpr int64_t kAtOnce = 32;  // as channels
    const auto design = BlockDesign::of(ratio);
    const int64_t length = design->start_input_count();
    const int64_t count = design->start_output_count();
    std::vector<float> matrix(length * count);
    for (int64_t first = 0; first < length; first += kAtOnce) {
      const int64_t channels = std::min(kAtOnce, length - first);
      std::vector<float> impulses(length * channels);
      for (int64_t c = 0; c < channels; ++c) impulses[(first + c) * channels + c] = 1;
      const std::vector<float> responses =
          through_soxr(impulses, ratio, static_cast<int>(channels));
      for (int64_t i = 0; i < count * channels; ++i)
        matrix[(first + i % channels) * count + i / channels] = responses[i];
    }
    table = Table::resident(matrix);
  }

  Table table;
};

}  // namespace

int64_t filter_reach(RateRatio ratio) {
  constexpr int64_t kAtLowerRate = 108;
  const int64_t lower = std::min(ratio.from, ratio.to);
  return (kAtLowerRate * ratio.from + lower - 1) / lower;
}

std::vector<float> through_soxr(std::span<const float> input, RateRatio ratio, int channel_count) {
  const std::unique_ptr<Resampler> soxr = make_soxr_resampler(ratio, channel_count);
  std::vector<float> output;
  std::ranges::copy(soxr->process(input), std::back_inserter(output));
  std::ranges::copy(soxr->flush(), std::back_inserter(output));
  return output;
}

std::shared_ptr<const BlockDesign> BlockDesign::of(RateRatio ratio) {
  if (BlockSizes(ratio).periods * std::max(ratio.from, ratio.to) > kMaxFftSize ||
      !cpu::is_smooth(ratio.from * ratio.to))
    return nullptr;
  return shared_stage<BlockDesign>(ratio);
}

BlockDesign::BlockDesign(RateRatio own_ratio)
    : ratio(own_ratio),
      lead(BlockSizes(ratio).lead),
      stage(std::make_shared<Stage>(make_resample_plan(ratio))),
      forward(plan().input_size),
      inverse(plan().output_size) {}

RingBuffer& resample_in_flow(Flow& flow, const BlockDesign& design) {
  const ResamplePlan& plan = design.plan();
  const RateRatio ratio = design.ratio;
  const Count blocks{&flow.input, [=, hop = plan.output_hop](int64_t size) {
                       return (ratio.output_count(size) + hop - 1) / hop;
                     }};
  RingBuffer& filtered =
      flow.compute(blocks, {columns_of(flow.input, plan.input_hop, -design.lead, plan.input_size)},
                   design.stage);
  const maps::FinishResampling finish{design.start_output_count(), ratio.from, ratio.to};
  const int64_t length = design.start_input_count();
  // Later rows need none of it.
  const Tap start{&flow.input, length,
                  [=](int64_t row) { return row < finish.start_count ? 0 : kMaxSampleCount; },
                  [=](int64_t /*row*/) { return length; }};
  return flow.map({&flow.input, [=](int64_t size) { return ratio.output_count(size); }},
                  {rows_of(filtered, 1), start}, 1, finish,
                  {shared_stage<StartMatrix>(ratio)->table});
}

}  // namespace spectrail::audio
