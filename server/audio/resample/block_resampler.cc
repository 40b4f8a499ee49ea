// soxr's filter on our own FFT. The filter is measured, as soxr's answer to one impulse.
#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/design/dft.h"
#include "kernels/ops/framer.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
#include "server/audio/resample/block_filter.h"
#include "server/audio/resample/resampler.h"

namespace spectrail::audio {
namespace {

// In samples at the lower rate. Beyond that reach, the impulse response is 140 dB down.
constexpr int64_t kFilterReach = 108;
constexpr double kLeastBlockSize = 1000;
// A larger tile would outgrow the cache.
constexpr int64_t kMaxFftSize = 8192;

std::vector<float> through_soxr(std::span<const float> input, RateRatio ratio, int channel_count) {
  const std::unique_ptr<Resampler> soxr = make_soxr_resampler(ratio, channel_count);
  std::vector<float> output;
  std::ranges::copy(soxr->process(input), std::back_inserter(output));
  std::ranges::copy(soxr->flush(), std::back_inserter(output));
  return output;
}

// A period is `ratio.from` samples of input, and `ratio.to` of output.
struct BlockSizes {
  explicit BlockSizes(RateRatio ratio)
      : lower(std::min(ratio.from, ratio.to)),
        lead((kFilterReach * ratio.from + lower - 1) / lower),
        overlap_periods((2 * lead + ratio.from - 1) / ratio.from),
        periods(fast_fft_size(std::max(4.0 * static_cast<double>(overlap_periods),
                                       kLeastBlockSize / static_cast<double>(lower)))) {}

  int64_t lower;  // of the ratio's terms
  int64_t lead;   // the input that a block has before the time of its first output
  int64_t overlap_periods;
  int64_t periods;
};

struct BlockPlan {
  explicit BlockPlan(RateRatio ratio)
      : sizes(ratio),
        input_hop((sizes.periods - sizes.overlap_periods) * ratio.from),
        filter{cpu::RealFftPlan(static_cast<int>(sizes.periods * ratio.from)),
               cpu::RealFftPlan(static_cast<int>(sizes.periods * ratio.to)),
               {},
               static_cast<int>(ratio.output_count(input_hop))} {
    const int input_size = filter.forward.n_fft;
    const Spectrum bins = dft(impulse_response(ratio, input_size));
    for (int64_t k = 0; k < sizes.periods * sizes.lower / 2; ++k) {
      // The impulse is in the middle, and the filter has no delay.
      const double gain = (k % 2 == 0 ? 1 : -1) * bins[k].real() / filter.inverse.n_fft;
      filter.gains.emplace_back(gain * root_of_unity(-k * sizes.lead, input_size));
    }
  }

  static Spectrum impulse_response(RateRatio ratio, int input_size) {
    std::vector<float> impulse(input_size);
    impulse[input_size / 2] = 1;
    const std::vector<float> response = through_soxr(impulse, ratio, 1);
    return {response.begin(), response.end()};
  }

  BlockSizes sizes;
  int64_t input_hop;
  BlockFilter filter;
};

class BlockResampler final : public Resampler {
 public:
  BlockResampler(RateRatio ratio, int channel_count)
      : ratio_(ratio),
        plan_(shared_stage<BlockPlan>(ratio)),
        planes_(channel_count, std::vector<float>(plan_->sizes.lead)) {}

  std::optional<ResamplerStart> skip_to(int64_t output_sample) override {
    if (const int64_t block = output_sample / plan_->filter.output_hop; block > 0) {
      for (std::vector<float>& plane : planes_) plane.clear();
      input_count_ = block * plan_->input_hop - plan_->sizes.lead;
      output_count_ = block * plan_->filter.output_hop;
    }
    return ResamplerStart{input_count_, output_count_};
  }

  std::span<const float> process(std::span<const float> samples) override {
    input_count_ += std::ssize(samples) / std::ssize(planes_);
    append_to_planes(samples, planes_);
    const int64_t spare = std::ssize(planes_[0]) - plan_->filter.forward.n_fft;
    if (spare < 0) return {};
    // A tile costs the same however few blocks it has, so a reader that brings many can wait for a
    // full one.
    const int64_t block_count = spare / plan_->input_hop + 1;
    const int64_t tile_blocks = cpu::whole_tiles(1);
    return run(block_count > tile_blocks ? block_count - block_count % tile_blocks : block_count);
  }

  std::span<const float> flush() override {
    const int64_t owed_count = ratio_.output_count(input_count_) - output_count_;
    if (owed_count <= 0) return {};  // it has skipped past the sound's end
    const int64_t block_count = owed_count / plan_->filter.output_hop + 1;
    for (std::vector<float>& plane : planes_)
      plane.resize(block_count * plan_->input_hop + plan_->filter.forward.n_fft);
    const std::span<float> rest = run(block_count).first(owed_count * planes_.size());
    if (!rest.empty() && is_last_sample_padding())
      std::ranges::fill(rest.last(planes_.size()), 0.0F);
    return rest;
  }

 private:
  // soxr rounds its length to the nearest sample, and librosa makes up the rest with a zero.
  bool is_last_sample_padding() const {
    const double step = static_cast<double>(ratio_.from) / ratio_.to;
    return std::llround(static_cast<double>(input_count_) / step) <
           ratio_.output_count(input_count_);
  }

  // Each of soxr's stages drops what rings before the start, which no one filter does.
  void take_start_from_soxr(std::span<float> output) const {
    const int64_t lead = plan_->sizes.lead;
    std::vector<float> head;
    for (int64_t n = lead; n < 3 * lead; ++n) {
      for (const std::vector<float>& plane : planes_) head.push_back(plane[n]);
    }
    const std::vector<float> start = through_soxr(head, ratio_, static_cast<int>(planes_.size()));
    std::copy_n(start.begin(), ratio_.output_count(lead) * planes_.size(), output.begin());
  }

  std::span<float> run(int64_t block_count) {
    std::vector<const float*> blocks;
    for (const std::vector<float>& plane : planes_) {
      for (int64_t b = 0; b < block_count; ++b) blocks.push_back(&plane[b * plan_->input_hop]);
    }
    const int64_t hop = plan_->filter.output_hop;
    float* const output = output_.reserve(cpu::whole_tiles(std::ssize(blocks)) * hop);
    filter_blocks(plan_->filter, blocks, output);
    std::span<float> made(output, blocks.size() * hop);
    if (planes_.size() > 1) {
      interleaved_ = interleave(made, static_cast<int>(planes_.size()), 1);
      made = interleaved_;
    }
    if (output_count_ == 0) take_start_from_soxr(made);

    for (std::vector<float>& plane : planes_)
      plane.erase(plane.begin(), plane.begin() + block_count * plan_->input_hop);
    output_count_ += block_count * hop;
    return made;
  }

  RateRatio ratio_;
  std::shared_ptr<const BlockPlan> plan_;
  std::vector<std::vector<float>> planes_;  // of each channel, from the next block's start
  int64_t input_count_ = 0;
  int64_t output_count_ = 0;
  cpu::Buffer output_;
  std::vector<float> interleaved_;
};

}  // namespace

std::unique_ptr<Resampler> make_block_resampler(RateRatio ratio, int channel_count) {
  if (BlockSizes(ratio).periods * std::max(ratio.from, ratio.to) > kMaxFftSize ||
      !cpu::is_smooth(ratio.from * ratio.to))
    return nullptr;
  return std::make_unique<BlockResampler>(ratio, channel_count);
}

}  // namespace spectrail::audio
