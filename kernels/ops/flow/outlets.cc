#include "kernels/ops/flow/outlets.h"

#include <algorithm>

#include "kernels/ops/flow/node.h"

namespace spectrail {
namespace {

struct PlannedBlock {
  int64_t first_row;
  int64_t value_count;
  size_t first_result;
  size_t end_result;
};

int64_t rows_in_block(const ArrayInfo& array) {
  return std::max<int64_t>(1, int64_t{kMaxBlockBytes} / kFloatBytes / array.row_floats());
}

// Brings a buffer's rows to the host, as floats or as halves.
class Download final : public Node {
 public:
  using Take = std::function<void(Block&& rows)>;

  Download(ArrayInfo array, RingBuffer& rows, Take take)
      : Node(count_of(rows, array.row_floats()), {rows_of(rows, array.row_floats())}, 0),
        array_(std::move(array)),
        take_(std::move(take)) {}

 private:
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    const Tap& tap = taps()[0];
    const bool halves = array_.type == DataType::kFloat16;
    const int64_t block_rows = rows_in_block(array_);
    blocks_.clear();
    for (int64_t row = first; row < first + ready; row += block_rows) {
      const int64_t count = std::min(block_rows, first + ready - row) * tap.length;
      const int64_t begin = tap.begin(row);
      const Piece words = halves ? to_halves(pass, begin, count) : Piece();
      const size_t first_result = pass.begin_results();
      halves ? pass.add(words) : tap.buffer->read(pass, begin, begin + count);
      blocks_.push_back({row, count, first_result, pass.end_results()});
    }
    return ready;
  }

  Piece to_halves(Pass& pass, int64_t begin, int64_t count) const {
    constexpr int64_t kRowValues = 1024;
    pass.begin_input(begin, kRowValues);
    taps()[0].buffer->read(pass, begin, begin + count);
    const Piece words = pass.add_call({.formula = maps::ToFloat16(),
                                       .level = level(),
                                       .row_count = (count + kRowValues - 1) / kRowValues,
                                       .length = count,
                                       .width = kRowValues / 2});
    return {words.array, 0, (count + 1) / 2};
  }

  void keep(const Graph& graph) override {
    for (const auto& [row, count, first_result, end_result] : blocks_) {
      Block block{array_, row};
      if (array_.type == DataType::kFloat16) {
        const auto* const bytes =
            reinterpret_cast<const std::byte*>(graph.results[first_result].data);
        block.packed.assign(bytes, bytes + count * sizeof(uint16_t));
      } else {
        append_results(graph, first_result, end_result, block.values);
      }
      take_(std::move(block));
    }
  }

  ArrayInfo array_;
  Take take_;
  std::vector<PlannedBlock> blocks_;  // of the step
};

// The rows that have waited for their floor are on the host, so it is applied there.
class DownloadUnderFloor final : public Node {
 public:
  DownloadUnderFloor(ArrayInfo array, RingBuffer& rows, RingBuffer& maximum, float depth,
                     Results& results)
      : Node(count_of(rows, array.row_floats()),
             {rows_of(rows, array.row_floats()), columns_of(maximum, 0, 0, 1)}, 0),
        array_(std::move(array)),
        depth_(depth),
        results_(&results) {}

 private:
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    const Tap& tap = taps()[0];
    const int64_t most_blocks = 1 + static_cast<int64_t>(pass.budget_bytes() / kMaxBlockBytes);
    const int64_t end = first + std::min(ready, most_blocks * rows_in_block(array_));
    pass.is_cut_short |= end < first + ready;
    maximum_result_ = pass.begin_results();
    taps()[1].buffer->read(pass, 0, 1);
    blocks_.clear();
    for (int64_t row = first; row < end; row += rows_in_block(array_)) {
      const int64_t count = std::min(rows_in_block(array_), end - row) * tap.length;
      const size_t first_result = pass.begin_results();
      tap.buffer->read(pass, tap.begin(row), tap.begin(row) + count);
      blocks_.push_back({row, count, first_result, pass.end_results()});
    }
    return end - first;
  }

  void keep(const Graph& graph) override {
    const float floor = *graph.results[maximum_result_].data - depth_;
    for (auto [row, count, first_result, end_result] : blocks_) {
      Block& block = results_->blocks.emplace_back(Block{array_, row});
      if (blocks_.size() == 1)
        block.values = taps()[0].buffer->give_up(graph.results[first_result]);
      append_results(graph, first_result + (block.values.empty() ? 0 : 1), end_result,
                     block.values);
#pragma GCC unroll 8
      for (float& value : block.values) value = value < floor ? floor : value;
    }
  }

  ArrayInfo array_;
  float depth_;
  Results* results_;
  // Of the step.
  size_t maximum_result_ = 0;
  std::vector<PlannedBlock> blocks_;
};

bool is_wanted_as_float16(const Flow& flow, const ArrayInfo& array) {
  return array.type == DataType::kFloat32 &&
         std::ranges::count(flow.parts.naming.float16_features, array.name) > 0;
}

}  // namespace

ArrayInfo declare(Flow& flow, ArrayInfo array) {
  if (is_wanted_as_float16(flow, array)) array.type = DataType::kFloat16;
  const ArrayNaming& naming = flow.parts.naming;
  if (const auto found = naming.names.find(array.name); found != naming.names.end())
    array.name = found->second;
  array.name += naming.suffix;
  return flow.parts.results.arrays.emplace_back(std::move(array));
}

void emit(Flow& flow, ArrayInfo array, RingBuffer& rows) {
  array = declare(flow, std::move(array));
  Results& results = flow.parts.results;
  if (flow.parts.divert_array) return flow.parts.divert_array(array, rows);
  flow.add(std::make_unique<Download>(std::move(array), rows, [&results](Block&& block) {
    results.blocks.push_back(std::move(block));
  }));
}

void emit_under_floor(Flow& flow, ArrayInfo array, RingBuffer& rows, RingBuffer& maximum,
                      float depth) {
  if (!is_wanted_as_float16(flow, array) && !flow.parts.divert_array) {
    flow.add(std::make_unique<DownloadUnderFloor>(declare(flow, std::move(array)), rows, maximum,
                                                  depth, flow.parts.results));
    return;
  }
  const int64_t width = array.row_floats();
  emit(flow, std::move(array), raise_to_floor(flow, rows, width, maximum, depth));
}

RingBuffer& raise_to_floor(Flow& flow, RingBuffer& rows, int64_t width, RingBuffer& maximum,
                           float depth) {
  return flow.map(count_of(rows, width), {rows_of(rows, width), columns_of(maximum, 0, 0, 1)},
                  width, maps::Floor{depth}, {.is_burst = true});
}

void collect(Flow& flow, RingBuffer& rows, int64_t width,
             std::function<void(int64_t index, const float* row)> take) {
  collect_blocks(flow, rows, width, [=, take = std::move(take)](Block&& block) {
    for (int64_t i = 0, count = block.row_count(); i < count; ++i)
      take(block.first_row + i, &block.values[i * width]);
  });
}

void collect_blocks(Flow& flow, RingBuffer& rows, int64_t width,
                    std::function<void(Block&& rows)> take) {
  flow.add(std::make_unique<Download>(ArrayInfo{.row_shape = {width}}, rows, std::move(take)));
}

void emit_waveform(Flow& flow, Channels channels, const Sound& sound) {
  emit(flow, {"waveform", DataType::kFloat32, channels.row_shape({})}, interleave(flow, sound));
  flow.parts.reports.emplace_back(
      [&report = flow.report(), first = sound[0]] { report.sample_count = first->size(); });
}

Outlet columns(std::string name, RingBuffer& buffer, int64_t width, int64_t first, int64_t length) {
  return {std::move(name), length > 0 ? std::vector{length} : std::vector<int64_t>(),
          count_of(buffer, width), columns_of(buffer, width, first, std::max<int64_t>(1, length))};
}

Outlet samples(std::string name, RingBuffer& buffer, Count count) {
  return {std::move(name), {}, std::move(count), rows_of(buffer, 1)};
}

void emit_channels(Flows& flows, Channels channels,
                   const std::function<std::vector<Outlet>(Flow& flow)>& build) {
  std::vector<std::vector<Outlet>> outlets;
  for (Flow& flow : flows) outlets.push_back(build(flow));
  for (size_t i = 0; i < outlets[0].size(); ++i) {
    std::vector<Tap> taps;
    taps.reserve(outlets.size());
    for (const std::vector<Outlet>& channel : outlets) taps.push_back(channel[i].tap);
    const Outlet& first = outlets[0][i];
    emit(flows[0], {first.name, DataType::kFloat32, channels.row_shape(first.row_shape)},
         concatenate(flows[0], first.count, std::move(taps)));
  }
}

}  // namespace spectrail
