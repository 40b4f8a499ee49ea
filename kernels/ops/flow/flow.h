// A flow is a chain of streaming steps on one channel. Each node reads buffers and writes one, on
// the host or through a stage, so an analysis of many stages reads as plain sequential code.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "kernels/ops/flow/ring_buffer.h"
#include "kernels/ops/operation.h"

namespace spectrail {

// A row plan, or a spectral plan that wants one feature.
class RowStage : public Stage {
 public:
  explicit RowStage(RowPlan plan) : sizes(sizes_of(plan)), plan_(std::move(plan)) {}
  explicit RowStage(SpectralPlan plan);

  void run(Backend& backend, std::span<Operation* const> operations) const override;

  // How many rows a step takes, if each adds `input_floats`.
  int64_t step_rows(int64_t input_floats, size_t budget_bytes) const;

  const RowSizes sizes;

 private:
  std::variant<RowPlan, SpectralPlan> plan_;
};

using SharedStage = std::shared_ptr<const RowStage>;

// The one stage of key.plan().
template <class Key>
SharedStage stage_of(const Key& key) {
  struct Keyed final : RowStage {
    explicit Keyed(const Key& from) : RowStage(from.plan()) {}
  };
  return shared_stage<Keyed>(key);
}

// One step of a node. Its input stays in the buffers until the step is run.
class NodeStep final : public Operation {
 public:
  using Commit = std::function<void(std::span<const float> output)>;

  void clear() { runs_.clear(); }
  void add_run(std::span<const float> carry, std::span<const float> input, int64_t row_count) {
    runs_.push_back({carry, input, row_count});
  }
  Step send(const RowStage& stage, Commit commit);

  void add_runs(RaggedBatch& batch) const;
  void pack(float*& input) const;
  void commit(const float*& output);

  // Its node feeds it.
  void push(std::span<const float> /*rows*/) override {}
  void finish() override {}
  std::optional<Step> next_step(size_t /*budget_bytes*/) override { return std::nullopt; }

 private:
  struct Piece {
    std::span<const float> carry;
    std::span<const float> input;
    int64_t row_count;
  };

  std::vector<Piece> runs_;
  size_t output_floats_ = 0;
  Commit commit_;
};

class Node {
 public:
  virtual ~Node() = default;

  // Does the host work that its input allows, and closes the output once that is whole.
  virtual void work() = 0;
  virtual std::optional<Step> next_step(size_t /*budget_bytes*/) { return std::nullopt; }

  RingBuffer output;
};

// Frames lie where a framing puts them, whatever their own length.
struct FrameGrid {
  // Frame i is centred on sample i * hop.
  static FrameGrid centred(int hop) { return {{.n_fft = 2, .window_length = 2, .hop = hop}}; }

  int hop() const { return framing.hop; }
  int64_t centre(int64_t frame) const {
    return framing.window_start(frame) + framing.window_length / 2;
  }
  Count count(const RingBuffer& samples) const {
    return {&samples, [*this](int64_t size) { return framing.frame_count(size); }};
  }
  Tap frames(RingBuffer& samples, int length) const {
    return {&samples, length, [=, *this](int64_t frame) { return centre(frame) - length / 2; }};
  }

  Framing framing;
};

// Nodes are added after those that they read. The buffers that they return last as long as the
// flow.
class Flow {
 public:
  // Gets what each tap needs, and fills a row that starts as zeros. Rows come in order.
  using Map = std::function<void(int64_t row, std::span<const float* const> taps, float* output)>;

  RingBuffer& map(Count count, std::vector<Tap> taps, int64_t width, Map make_row);

  // The tap's rows must lie evenly, as the stage's plan says.
  RingBuffer& compute(Count count, const Tap& tap, SharedStage stage);

  RingBuffer& add(std::unique_ptr<Node> node) {
    return nodes_.emplace_back(std::move(node))->output;
  }

  void work();
  // From the last node that has one, so that rows do not pile up.
  std::optional<Step> next_step(size_t budget_bytes);

  RingBuffer input;

 private:
  std::vector<std::unique_ptr<Node>> nodes_;
};

// The rows of a tap, end to end.
RingBuffer& copy(Flow& flow, const Count& count, const Tap& rows);

// Value by value, of taps that are equally long.
RingBuffer& sum(Flow& flow, const Count& count, const std::vector<Tap>& terms);
RingBuffer& multiply(Flow& flow, const Count& count, const Tap& first, const Tap& second);

}  // namespace spectrail
