#include "kernels/ops/front_end/whole_arrays.h"

#include <algorithm>
#include <cstring>

#include "kernels/formulas/float16.h"
#include "kernels/ops/flow/node.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

// A back end transposes only the rows that were computed. The host pads them as it takes them.
class DownloadWhole final : public Node {
 public:
  DownloadWhole(ArrayInfo array, std::vector<int64_t> row_shape, RingBuffer& rows,
                WholeLayout layout, Results& results)
      : Node(count_at_end(rows), {whole_of(rows)}, 0),
        array_(std::move(array)),
        row_shape_(std::move(row_shape)),
        width_(ArrayInfo{.row_shape = row_shape_}.row_floats()),
        layout_(std::move(layout)),
        results_(&results) {}

  // Without its first axis.
  static std::vector<int64_t> shape_of(std::vector<int64_t> row_shape, const WholeLayout& layout,
                                       int64_t length) {
    row_shape.insert(layout.transposes ? row_shape.end() : row_shape.begin(), length);
    if (layout.copies == 0) row_shape.erase(row_shape.begin());
    return row_shape;
  }

 private:
  int64_t add_rows(Pass& pass, int64_t /*first*/, int64_t /*ready*/) override {
    RingBuffer& rows = *taps()[0].buffer;
    std::tie(repeated_count_, padded_count_) = layout_.count_rows();
    computed_count_ = std::min(rows.size() / width_, repeated_count_);
    require(padded_count_ > 0, "the clip is too short for one frame of {}", array_.name);
    array_.row_shape = shape_of(row_shape_, layout_, padded_count_);
    require_small_rows(array_);
    Piece transposed{};
    if (layout_.transposes && computed_count_ > 0) {
      pass.begin_input();
      rows.read(pass, 0, computed_count_ * width_);
      transposed = pass.add_call({.formula = maps::Transpose(),
                                  .level = level(),
                                  .row_count = width_,
                                  .length = width_,
                                  .width = computed_count_},
                                 Pass::Size::kBurst);
    }
    first_result_ = pass.begin_results();
    layout_.transposes ? pass.add(transposed) : rows.read(pass, 0, computed_count_ * width_);
    end_result_ = pass.end_results();
    return 1;
  }

  void keep(const Graph& graph) override {
    const int64_t row_floats = array_.row_floats();
    const int64_t row_count =
        layout_.copies > 0 ? layout_.copies : width_ * padded_count_ / row_floats;
    // One block of up to the largest message spares its taker a copy.
    const int64_t block_rows = int64_t{kMaxRowBytes} / kFloatBytes / row_floats;
    for (int64_t row = 0; row < row_count; row += block_rows) {
      const int64_t end = std::min(row_count, row + block_rows);
      Block block{array_, row};
      block.values.reserve((end - row) * row_floats);
      if (layout_.transposes) {
        const int64_t lines = row_floats / padded_count_;
        for (int64_t line = row * lines; line < end * lines; ++line)
          add_line(graph, line % width_, block.values);
      } else {
        for (int64_t copy = row; copy < end; ++copy)
          append_results(graph, first_result_, end_result_, block.values);
      }
      if (array_.type == DataType::kFloat16) narrow(block);
      results_->blocks.push_back(std::move(block));
    }
  }

  void add_line(const Graph& graph, int64_t line, std::vector<float>& values) const {
    if (computed_count_ > 0) {
      const float* const computed = graph.results[first_result_].data + line * computed_count_;
      values.insert(values.end(), computed, computed + computed_count_);
      values.insert(values.end(), repeated_count_ - computed_count_, computed[computed_count_ - 1]);
    }
    values.insert(values.end(), padded_count_ - repeated_count_, layout_.pad_value);
  }

  static void narrow(Block& block) {
    std::vector<uint16_t> halves(block.values.size());
    std::ranges::transform(std::exchange(block.values, {}), halves.begin(),
                           [](float value) { return to_float16(value); });
    const std::span<const std::byte> bytes = std::as_bytes(std::span(halves));
    block.packed.assign(bytes.begin(), bytes.end());
  }

  ArrayInfo array_;
  std::vector<int64_t> row_shape_;  // of the buffer
  int64_t width_;
  WholeLayout layout_;
  Results* results_;
  // Of the step.
  int64_t computed_count_ = 0;
  int64_t repeated_count_ = 0;
  int64_t padded_count_ = 0;
  size_t first_result_ = 0;
  size_t end_result_ = 0;
};

class CountsNode final : public Node {
 public:
  CountsNode(ArrayInfo array, const RingBuffer& after, const std::function<Counts()>& count,
             Results& results)
      : Node({&after,
              [=, &after](int64_t /*size*/) { return after.is_closed() ? count().length : 0; }},
             {}, 0),
        array_(std::move(array)),
        count_(count),
        results_(&results) {}

 private:
  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    first_ = first;
    step_count_ = std::min(ready, int64_t{kMaxBlockBytes} / array_.row_bytes());
    pass.is_cut_short |= step_count_ < ready;
    counts_ = count_();
    return step_count_;
  }

  void keep(const Graph& /*graph*/) override {
    Block& block = results_->blocks.emplace_back(Block{array_, first_});
    const int64_t size = array_.row_bytes();
    const int64_t filled =
        size * std::clamp<int64_t>(counts_.filled_count - first_, 0, step_count_);
    block.packed.resize(step_count_ * size);
    if (filled == 0) return;
    // The low bytes come first, and each copy doubles what is filled.
    std::byte* const bytes = block.packed.data();
    std::memcpy(bytes, &counts_.value, size);
    for (int64_t done = size; done < filled; done *= 2)
      std::memcpy(bytes + done, bytes, std::min(done, filled - done));
  }

  ArrayInfo array_;
  std::function<Counts()> count_;
  Results* results_;
  // Of the step.
  Counts counts_;
  int64_t first_ = 0;
  int64_t step_count_ = 0;
};

void require_host(const Flow& flow, const ArrayInfo& array) {
  require(!flow.parts.divert_array,
          "{} cannot stay on a device, since it is transposed, copied or a mask; pass the clips "
          "from the host",
          array.name);
}

}  // namespace

void emit_whole(Flow& flow, ArrayInfo array, RingBuffer& rows, WholeLayout layout) {
  require_host(flow, array);
  std::vector<int64_t> row_shape = std::exchange(array.row_shape, {});
  array.row_shape = DownloadWhole::shape_of(row_shape, layout, 0);
  flow.add(std::make_unique<DownloadWhole>(declare(flow, std::move(array)), std::move(row_shape),
                                           rows, std::move(layout), flow.parts.results));
}

void emit_counts(Flow& flow, ArrayInfo array, const RingBuffer& after,
                 const std::function<Counts()>& count) {
  require_host(flow, array);
  flow.add(std::make_unique<CountsNode>(declare(flow, std::move(array)), after, count,
                                        flow.parts.results));
}

}  // namespace spectrail
