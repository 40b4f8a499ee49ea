// Resamples by a BlockDesign on the host, piece by piece.
#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/cpu/kernels.h"
#include "server/audio/resample/block_design.h"

namespace spectrail::audio {
namespace {

class BlockResampler final : public Resampler {
 public:
  BlockResampler(std::shared_ptr<const BlockDesign> design, int channel_count)
      : design_(std::move(design)),
        ratio_(design_->ratio),
        plan_(design_->plan()),
        planes_(channel_count, std::vector<float>(design_->lead)) {}

  std::optional<ResamplerStart> skip_to(int64_t output_sample) override {
    if (const int64_t block = output_sample / plan_.output_hop; block > 0) {
      for (std::vector<float>& plane : planes_) plane.clear();
      input_count_ = block * plan_.input_hop - design_->lead;
      output_count_ = block * plan_.output_hop;
    }
    return ResamplerStart{input_count_, output_count_};
  }

  std::span<const float> process(std::span<const float> samples) override {
    input_count_ += std::ssize(samples) / std::ssize(planes_);
    append_to_planes(samples);
    const int64_t spare = std::ssize(planes_[0]) - plan_.input_size;
    if (spare < 0) return {};
    // A tile costs the same however few blocks it has, so a reader that brings many can wait for a
    // full one.
    const int64_t block_count = spare / plan_.input_hop + 1;
    const int64_t tile_blocks = cpu::whole_tiles(1);
    return run(block_count > tile_blocks ? block_count - block_count % tile_blocks : block_count);
  }

  std::span<const float> flush() override {
    const int64_t owed_count = ratio_.output_count(input_count_) - output_count_;
    if (owed_count <= 0) return {};  // it has skipped past the sound's end
    const int64_t block_count = owed_count / plan_.output_hop + 1;
    for (std::vector<float>& plane : planes_)
      plane.resize(block_count * plan_.input_hop + plan_.input_size);
    const std::span<float> rest = run(block_count).first(owed_count * planes_.size());
    if (!rest.empty() && is_last_sample_padding())
      std::ranges::fill(rest.last(planes_.size()), 0.0F);
    return rest;
  }

 private:
  void append_to_planes(std::span<const float> samples) {
    const size_t channels = planes_.size();
    if (channels == 1) {
      planes_[0].insert(planes_[0].end(), samples.begin(), samples.end());
      return;
    }
    for (size_t c = 0, count = samples.size() / channels; c < channels; ++c) {
      planes_[c].resize(planes_[c].size() + count);
      const std::span<float> added = std::span(planes_[c]).last(count);
      for (size_t n = 0; n < count; ++n) added[n] = samples[n * channels + c];
    }
  }

  // soxr rounds its length to the nearest sample, and librosa makes up the rest with a zero.
  bool is_last_sample_padding() const {
    const double step = static_cast<double>(ratio_.from) / ratio_.to;
    return std::llround(static_cast<double>(input_count_) / step) <
           ratio_.output_count(input_count_);
  }

  void take_start_from_soxr(std::span<float> output) const {
    const int64_t lead = design_->lead;
    std::vector<float> head;
    for (int64_t n = lead; n < lead + design_->start_input_count(); ++n) {
      for (const std::vector<float>& plane : planes_) head.push_back(plane[n]);
    }
    const std::vector<float> start = through_soxr(head, ratio_, static_cast<int>(planes_.size()));
    std::copy_n(start.begin(), design_->start_output_count() * planes_.size(), output.begin());
  }

  std::span<float> run(int64_t block_count) {
    thread_local cpu::Buffer scratch;  // not a stream's own, so that it stays in the cache
    const float* const input = planes_[0].data();
    RaggedBatch blocks;
    for (const std::vector<float>& plane : planes_)
      blocks.add({floats_between(input, plane.data()), 0, block_count});
    const int64_t hop = plan_.output_hop;
    float* const output = output_.reserve(cpu::whole_tiles(blocks.row_count()) * hop);
    cpu::resample(plan_, {design_->forward, design_->inverse, blocks, input, output, scratch});
    std::span<float> made(output, blocks.row_count() * hop);
    if (planes_.size() > 1) {
      interleaved_.resize(made.size());
      for (size_t c = 0, count = block_count * hop; c < planes_.size(); ++c) {
        for (size_t n = 0; n < count; ++n)
          interleaved_[n * planes_.size() + c] = made[c * count + n];
      }
      made = interleaved_;
    }
    if (output_count_ == 0) take_start_from_soxr(made);

    for (std::vector<float>& plane : planes_)
      plane.erase(plane.begin(), plane.begin() + block_count * plan_.input_hop);
    output_count_ += block_count * hop;
    return made;
  }

  std::shared_ptr<const BlockDesign> design_;
  RateRatio ratio_;
  const ResamplePlan& plan_;
  std::vector<std::vector<float>> planes_;  // of each channel, from the next block's start
  int64_t input_count_ = 0;
  int64_t output_count_ = 0;
  cpu::Buffer output_;
  std::vector<float> interleaved_;
};

}  // namespace

std::unique_ptr<Resampler> make_block_resampler(RateRatio ratio, int channel_count) {
  auto design = BlockDesign::of(ratio);
  return design ? std::make_unique<BlockResampler>(std::move(design), channel_count) : nullptr;
}

}  // namespace spectrail::audio
