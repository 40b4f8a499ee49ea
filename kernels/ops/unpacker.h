#pragma once

#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/packed_samples.h"

namespace spectrail {

// Gives a flow the samples that are queued here. While it has any, nothing may be pushed.
class Unpacker final : public Feeder {
 public:
  // The operation owns it.
  static Unpacker& feed(Flow& flow);

  void add(PackedSamples samples);
  bool is_empty() const { return queue_.empty(); }

  // If a FLAC frame was marked since the last call: the values that the flow has taken. That step
  // has been dropped with all that was queued, and the operation is no longer finished.
  std::optional<int64_t> take_refusal() {
    return std::exchange(has_refused_, false) ? std::optional(input_->size()) : std::nullopt;
  }

 private:
  void plan(Pass& pass, RingBuffer& input) override;
  bool is_sound(const Graph& graph) override;
  void commit() override;

  // Each returns how many of the values from `first` on it took, which is `most` or a frame more.
  static int64_t add_pcm(Pass& pass, const PackedSamples& samples, int64_t first, int64_t most,
                         RingBuffer& input);
  int64_t add_flac(Pass& pass, const PackedSamples& samples, int64_t first, int64_t most,
                   RingBuffer& input);

  FlowParts* parts_ = nullptr;
  const RingBuffer* input_ = nullptr;
  std::deque<PackedSamples> queue_;
  int64_t taken_count_ = 0;  // of the first's values
  bool has_refused_ = false;
  // Of the step.
  int64_t step_count_ = 0;
  std::vector<size_t> mark_results_;
};

}  // namespace spectrail
