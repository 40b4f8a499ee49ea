#include "kernels/ops/filter/convolution.h"

#include <algorithm>
#include <bit>
#include <map>

#include "kernels/design/dft.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxBlockPoints = int64_t{1} << 25;

// Three times the taps wastes little of each FFT, and keeps the latency near the filter's own.
ConvolutionPlan choose_sizes(int tap_count) {
  const int n_fft = static_cast<int>(std::bit_ceil(std::max(1024U, 3U * tap_count)));
  return {n_fft, n_fft - tap_count + 1};
}

class Convolution final : public Operation {
 public:
  Convolution(std::shared_ptr<const ConvolutionStage> stage, bool keep_tail, Channels channels,
              Results& results)
      : stage_(std::move(stage)),
        channel_count_(channels.count),
        tail_length_(keep_tail ? stage_->firs.length - 1 - stage_->firs.delay : 0),
        feed_({plan().n_fft, plan().hop, plan().n_fft - plan().hop - stage_->firs.delay},
              channels.count, stage_->crossfade, stage_->firs.fade),
        writer_(results, channels, 0, std::nullopt) {}

  void push(std::span<const float> rows) override { feed_.push(rows); }

  void finish() override {
    const int64_t length = feed_.sample_count() == 0 ? 0 : feed_.sample_count() + tail_length_;
    feed_.finish(length);
    writer_.end_at(length);
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    const size_t bytes = feed_.plan(plan().hop, budget_bytes);
    if (bytes == 0) return std::nullopt;
    // Designing is host work, which should not hold up a back end.
    std::map<int, std::vector<float>> responses;
    feed_.for_each_run([&](const BlockFeed::Pass& pass, int /*channel*/) {
      if (pass.key == 0 || responses.contains(pass.key)) return;
      const auto kept = responses_.extract(pass.key);
      responses[pass.key] = kept ? std::move(kept.mapped()) : stage_->make_response(pass.key);
    });
    responses_ = std::move(responses);
    return Step{stage_.get(), this, bytes};
  }

  void add_runs(RaggedBatch& batch) const {
    feed_.for_each_run([&](const BlockFeed::Pass& pass, int /*channel*/) {
      batch.add(plan().response_floats() + feed_.input_floats(pass), pass.block_count);
    });
  }

  void pack(float*& input) const {
    feed_.for_each_run([&](const BlockFeed::Pass& pass, int channel) {
      const auto& response = pass.key == 0 ? stage_->first_response : responses_.at(pass.key);
      input = std::ranges::copy(response, input).out;
      feed_.pack(pass, channel, input);
    });
  }

  void commit(const float*& rows) {
    feed_.commit(rows, [&](std::span<const float> planes, int64_t /*block_count*/) {
      writer_.append(interleave(planes, channel_count_, 1));
    });
  }

 private:
  const ConvolutionPlan& plan() const { return stage_->plan; }

  std::shared_ptr<const ConvolutionStage> stage_;
  int channel_count_;
  int tail_length_;
  BlockFeed feed_;
  WaveformWriter writer_;
  std::map<int, std::vector<float>> responses_;  // of the step's keyframes but the first
};

}  // namespace

ConvolutionStage::ConvolutionStage(FirSequence sequence)
    : firs(std::move(sequence)),
      plan(choose_sizes(firs.length)),
      crossfade(firs.times),
      first_response(make_response(0)) {}

std::vector<float> ConvolutionStage::make_response(int key) const {
  const Spectrum bins = sample_transform(firs.taps(key), 0, plan.n_fft);
  std::vector<float> response;
  response.reserve(plan.response_floats());
  for (int k = 0; k <= plan.n_fft / 2; ++k) {
    const std::complex<float> bin(bins[k] / static_cast<double>(plan.n_fft));
    response.insert(response.end(), {bin.real(), bin.imag()});
  }
  return response;
}

void ConvolutionStage::run(Backend& backend, std::span<Operation* const> operations) const {
  run_as_batch<Convolution>(
      backend, operations, [&](const RaggedBatch& batch) { return backend.convolve(plan, batch); });
}

std::unique_ptr<Operation> make_convolution(std::shared_ptr<const ConvolutionStage> stage,
                                            bool keep_tail, Channels channels, Results& results) {
  require(int64_t{stage->plan.n_fft} * channels.count <= kMaxBlockPoints,
          "a filter of {} taps takes at most {} channels", stage->firs.length,
          kMaxBlockPoints / stage->plan.n_fft);
  return std::make_unique<Convolution>(std::move(stage), keep_tail, channels, results);
}

}  // namespace spectrail
