#include "kernels/ops/flow/flow.h"

#include <algorithm>

#include "kernels/ops/flow/node.h"

namespace spectrail {
namespace {

// One call for all the rows of a step, of a stage or of a formula.
class RowNode final : public Node {
 public:
  RowNode(Count count, std::vector<Tap> taps, Call call, SharedStage stage, RowOptions options)
      : Node(std::move(count), std::move(taps)),
        call_(call),
        stage_(std::move(stage)),
        options_(std::move(options)),
        width_(call.width),
        carry_floats_(stage_ ? stage_->sizes.carry : options_.carry_floats) {
    call_.level = level();
    if (!stage_) return;
    const std::vector<int64_t>& widths = stage_->widths;
    output_ = static_cast<int>(
        std::ranges::find_if(widths, [](int64_t width) { return width > 0; }) - widths.begin());
    width_ = widths[output_];
  }

 private:
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    int64_t rows = stage_ ? tiled_rows(pass, *stage_, ready) : ready;
    if (options_.is_burst) {
      const auto row_bytes = sizeof(float) * (width_ + taps()[0].length);
      rows = std::min<size_t>(rows, (pass.budget_bytes() / row_bytes / kTileRows + 1) * kTileRows);
      pass.is_cut_short |= rows < ready;
    }
    const Piece carry = last_carry(pass);
    for (const Tap& tap : taps())
      pass.add_input(tap, first, rows, stage_ && &tap == taps().data() ? carry : Piece());
    if (options_.table.words) pass.add_input(pass.piece_of(options_.table));
    if (!stage_ && carry_floats_ > 0) pass.add_input(carry);
    call_.first_index = first;
    call_.row_count = options_.joins_rows ? 1 : rows;
    call_.width = options_.joins_rows ? rows * width_ : width_;
    if (options_.update) options_.update(call_.formula);
    call_.length = options_.length ? options_.length->so_far() : count().buffer->size();
    const int array =
        pass.add_call(call_, options_.is_burst ? Pass::Size::kBurst : Pass::Size::kFollowsInput)
            .array;
    extend({array + output_, 0, rows * width_});

    next_carry_ = {array, rows * width_, carry_floats_};
    carry_result_ = pass.begin_results();
    keeps_carry_ = carry_floats_ > 0 && !(count().is_final() && first + rows == count().so_far());
    if (keeps_carry_) pass.add(next_carry_);
    return rows;
  }

  void add_end(Pass& pass) override {
    if (options_.ends_with_carry) extend(has_rows_in_step() ? next_carry_ : last_carry(pass));
  }

  void keep(const Graph& graph) override {
    carry_.clear();
    if (keeps_carry_) append_results(graph, carry_result_, carry_result_ + 1, carry_);
  }

  Piece last_carry(Pass& pass) const {
    return carry_.empty() ? Piece{Piece::kZeros, 0, carry_floats_} : pass.piece_of(carry_);
  }

  Call call_;
  SharedStage stage_;
  RowOptions options_;
  int64_t width_;
  int output_ = 0;  // among the stage's
  int64_t carry_floats_;
  std::vector<float> carry_;
  // Of the step.
  Piece next_carry_{};
  size_t carry_result_ = 0;
  bool keeps_carry_ = false;
};

class SliceNode final : public Node {
 public:
  SliceNode(RingBuffer& buffer, int64_t first, Count count)
      : Node(std::move(count), {columns_of(buffer, 1, first, 1)}) {
    output().level = buffer.level;
  }

 private:
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    const Tap& tap = taps()[0];
    pass.for_each_piece(*tap.buffer, tap.begin(first), tap.begin(first + ready),
                        [&](Piece piece) { extend(piece); });
    return ready;
  }
};

}  // namespace

FlowParts::FlowParts(Results& own_results) : results(own_results) {
  nodes.reserve(8);
}

FlowParts::~FlowParts() = default;

Node& Flow::add(std::unique_ptr<Node> node, const Stage* stage) {
  if (parts.kind == nullptr) parts.kind = stage;
  return *parts.nodes.emplace_back(std::move(node));
}

RingBuffer& Flow::map(Count count, std::vector<Tap> taps, int64_t width, const Formula& formula,
                      RowOptions options) {
  const Call call{.formula = formula, .width = width, .carry_floats = options.carry_floats};
  return add(std::make_unique<RowNode>(std::move(count), std::move(taps), call, nullptr,
                                       std::move(options)))
      .output();
}

RingBuffer& Flow::compute(Count count, std::vector<Tap> taps, SharedStage stage,
                          RowOptions options) {
  const Call call{stage.get()};
  return add(std::make_unique<RowNode>(std::move(count), std::move(taps), call, std::move(stage),
                                       std::move(options)),
             call.stage)
      .output();
}

RingBuffer& Flow::slice(RingBuffer& buffer, int64_t first, Count count) {
  return add(std::make_unique<SliceNode>(buffer, first, std::move(count))).output();
}

Flows flows_of(const Flow& flow, const Sound& sound) {
  Flows flows;
  flows.reserve(sound.size());
  for (RingBuffer* const channel : sound) flows.push_back(flow.on(*channel));
  return flows;
}

Sound inputs_of(const Flows& flows) {
  Sound sound;
  sound.reserve(flows.size());
  for (const Flow& flow : flows) sound.push_back(&flow.input);
  return sound;
}

Flows split_channels(Flow& flow, int channel_count, int64_t width) {
  if (channel_count == 1) return {flow};
  Flows flows;
  const int64_t step = channel_count * width;
  for (int c = 0; c < channel_count; ++c) {
    flows.push_back(flow.on(concatenate(flow, count_of(flow.input, step),
                                        {columns_of(flow.input, step, c * width, width)})));
  }
  return flows;
}

Flows split_channels(Flow& flow, int channel_count, std::span<const InputArray> arrays) {
  if (channel_count == 1) return {flow};
  std::vector<int32_t> places;
  int32_t first = 0;
  for (const InputArray& array : arrays) {
    const auto width = static_cast<int32_t>(array.info.row_floats() / channel_count);
    for (int64_t row = 0; row < array.block_rows; ++row, first += channel_count * width) {
      for (int32_t i = 0; i < width; ++i) places.insert(places.end(), {first + i, width});
    }
  }
  const Table table = Table::of(places);
  Flows flows;
  for (int c = 0; c < channel_count; ++c) {
    flows.push_back(flow.on(flow.map(count_of(flow.input, first), {rows_of(flow.input, first)},
                                     first / channel_count, maps::PickChannel{c}, {table})));
  }
  return flows;
}

RingBuffer& concatenate(Flow& flow, const Count& count, std::vector<Tap> taps) {
  int64_t width = 0;
  for (const Tap& tap : taps) width += tap.length;
  if (const Tap& tap = taps[0]; taps.size() == 1 && tap.begin(1) - tap.begin(0) == width)
    return flow.slice(*tap.buffer, tap.begin(0), count * width);
  return flow.map(count, std::move(taps), width, maps::Concatenate());
}

RingBuffer& interleave(Flow& flow, const Sound& channels, int64_t width) {
  if (channels.size() == 1) return *channels[0];
  std::vector<Tap> taps;
  taps.reserve(channels.size());
  for (RingBuffer* const channel : channels) taps.push_back(rows_of(*channel, width));
  return concatenate(flow, count_of(*channels[0], width), std::move(taps));
}

RingBuffer& maximum_of(Flow& flow, RingBuffer& values) {
  constexpr int64_t kWidth = maps::RunningMaximum::kRowValues;
  return flow.map(count_covering(values, kWidth), {rows_of(values, kWidth)}, 0,
                  maps::RunningMaximum(), {.carry_floats = 1, .ends_with_carry = true});
}

RingBuffer& sum(Flow& flow, const Count& count, const std::vector<Tap>& terms) {
  return flow.map(count, terms, terms.at(0).length, maps::Sum());
}

RingBuffer& multiply(Flow& flow, const Count& count, const Tap& first, const Tap& second) {
  return flow.map(count, {first, second}, first.length, maps::Multiply());
}

}  // namespace spectrail
