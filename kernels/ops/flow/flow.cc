#include "kernels/ops/flow/flow.h"

#include <algorithm>

namespace spectrail {
namespace {

// Backend::batch_bytes() allows for scratch of up to 20 times the input and output. Padding may
// double it.
constexpr int64_t kScratchAllowance = 10;

SpectralFeature wanted_feature(const SpectralPlan& plan) {
  return *std::ranges::find_if(kSpectralFeatures, [&](auto kind) { return plan.wants(kind); });
}

class MapNode final : public Node {
 public:
  MapNode(Count count, std::vector<Tap> taps, int64_t width, Flow::Map make_row)
      : reads_(taps.size()),
        cursor_(std::move(count), std::move(taps)),
        width_(width),
        make_row_(std::move(make_row)) {}

  void work() override {
    if (const int64_t rows = cursor_.cover(INT64_MAX); rows > 0) {
      float* row = output.extend(rows * width_).data();
      for (int64_t i = cursor_.row(); i < cursor_.row() + rows; ++i, row += width_) {
        for (size_t tap = 0; tap < reads_.size(); ++tap) reads_[tap] = cursor_.read(tap, i);
        make_row_(i, reads_, row);
      }
      cursor_.advance(rows);
    }
    if (cursor_.is_done()) output.close();
  }

 private:
  std::vector<const float*> reads_;
  Cursor cursor_;
  int64_t width_;
  Flow::Map make_row_;
};

class StageNode final : public Node {
 public:
  StageNode(Count count, const Tap& tap, SharedStage stage)
      : input_step_(tap.begin(1) - tap.begin(0)),
        cursor_(std::move(count), {tap}),
        stage_(std::move(stage)),
        carry_(stage_->sizes.carry) {}

  void work() override {
    if (cursor_.is_done()) output.close();
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    const int64_t rows = cursor_.cover(stage_->step_rows(input_step_, budget_bytes));
    if (rows == 0) return std::nullopt;
    step_.clear();
    step_.add_run(carry_, cursor_.read_run(0, cursor_.row(), rows), rows);
    return step_.send(*stage_, [this, rows](std::span<const float> result) {
      output.append(result.first(result.size() - carry_.size()));
      std::ranges::copy(result.last(carry_.size()), carry_.begin());
      cursor_.advance(rows);
    });
  }

 private:
  int64_t input_step_;
  Cursor cursor_;
  SharedStage stage_;
  std::vector<float> carry_;
  NodeStep step_;
};

}  // namespace

RowStage::RowStage(SpectralPlan plan)
    : sizes{plan.row_floats[wanted_feature(plan)], 0, 3 * int64_t{plan.framing.n_fft}},
      plan_(std::move(plan)) {}

void RowStage::run(Backend& backend, std::span<Operation* const> operations) const {
  run_as_batch<NodeStep>(backend, operations, [&](const RaggedBatch& batch) {
    const auto* const spectral = std::get_if<SpectralPlan>(&plan_);
    return spectral ? backend.analyze_frames(*spectral, batch).rows[wanted_feature(*spectral)]
                    : backend.compute_rows(std::get<RowPlan>(plan_), batch);
  });
}

int64_t RowStage::step_rows(int64_t input_floats, size_t budget_bytes) const {
  const int64_t floats = std::max(input_floats + sizes.row, sizes.scratch / kScratchAllowance);
  return rows_in_step(INT32_MAX, floats * sizeof(float), 1,
                      std::min<size_t>(budget_bytes, INT32_MAX));
}

Step NodeStep::send(const RowStage& stage, Commit commit) {
  commit_ = std::move(commit);
  output_floats_ = 0;
  size_t input_floats = 0;
  size_t scratch_floats = 0;
  for (const Piece& run : runs_) {
    input_floats += run.carry.size() + run.input.size();
    output_floats_ += run.row_count * stage.sizes.row + stage.sizes.carry;
    scratch_floats += run.row_count * stage.sizes.scratch;
  }
  return {
      &stage, this,
      sizeof(float) * std::max(input_floats + output_floats_, scratch_floats / kScratchAllowance)};
}

void NodeStep::add_runs(RaggedBatch& batch) const {
  for (const Piece& run : runs_) {
    batch.add(std::ssize(run.carry) + std::ssize(run.input), run.row_count);
  }
}

void NodeStep::pack(float*& input) const {
  for (const Piece& run : runs_) {
    input = std::ranges::copy(run.input, std::ranges::copy(run.carry, input).out).out;
  }
}

void NodeStep::commit(const float*& output) {
  commit_({output, output_floats_});
  output += output_floats_;
}

RingBuffer& Flow::map(Count count, std::vector<Tap> taps, int64_t width, Map make_row) {
  return add(
      std::make_unique<MapNode>(std::move(count), std::move(taps), width, std::move(make_row)));
}

RingBuffer& Flow::compute(Count count, const Tap& tap, SharedStage stage) {
  return add(std::make_unique<StageNode>(std::move(count), tap, std::move(stage)));
}

void Flow::work() {
  for (const auto& node : nodes_) node->work();
}

std::optional<Step> Flow::next_step(size_t budget_bytes) {
  for (const auto& node : nodes_ | std::views::reverse) {
    if (std::optional<Step> step = node->next_step(budget_bytes)) return step;
  }
  return std::nullopt;
}

RingBuffer& copy(Flow& flow, const Count& count, const Tap& rows) {
  return flow.map(count, {rows}, rows.length,
                  [length = rows.length](int64_t, auto taps, float* row) {
                    std::copy_n(taps[0], length, row);
                  });
}

RingBuffer& sum(Flow& flow, const Count& count, const std::vector<Tap>& terms) {
  const int64_t length = terms.at(0).length;
  return flow.map(count, terms, length, [=](int64_t, auto taps, float* sums) {
    for (const float* const term : taps) {
      for (int64_t i = 0; i < length; ++i) sums[i] += term[i];
    }
  });
}

RingBuffer& multiply(Flow& flow, const Count& count, const Tap& first, const Tap& second) {
  return flow.map(count, {first, second}, first.length,
                  [length = first.length](int64_t, auto taps, float* products) {
                    for (int64_t i = 0; i < length; ++i) products[i] = taps[0][i] * taps[1][i];
                  });
}

}  // namespace spectrail
