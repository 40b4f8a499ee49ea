#include "kernels/ops/flow/operation.h"

#include <algorithm>

namespace spectrail {
namespace {

// One outlet of all channels.
class Drain {
 public:
  Drain(const Outlet& first, Channels channels, Results& results)
      : width_(first.tap.length),
        writer_(results, {first.name, DataType::kFloat32, channels.row_shape(first.row_shape)}) {}

  void add_channel(const Outlet& outlet) {
    cursors_.emplace_back(outlet.count, std::vector{outlet.tap});
  }

  void work() {
    int64_t rows = INT64_MAX;
    for (Cursor& cursor : cursors_) rows = cursor.cover(rows);
    if (rows == 0) return;
    const int64_t step = width_ * std::ssize(cursors_);
    std::vector<float> values(rows * step);
    for (float* column = values.data(); Cursor & cursor : cursors_) {
      const float* const from = cursor.read(0, cursor.row());
      const int64_t stride = rows > 1 ? cursor.read(0, cursor.row() + 1) - from : 0;
      for (int64_t row = 0; row < rows; ++row) {
        if (width_ == 1) {  // too short for a call to copy it
          column[row * step] = from[row * stride];
        } else {
          std::copy_n(from + row * stride, width_, column + row * step);
        }
      }
      cursor.advance(rows);
      column += width_;
    }
    writer_.append(std::move(values));
  }

 private:
  int64_t width_;
  ArrayWriter writer_;
  std::vector<Cursor> cursors_;
};

class FlowOperation final : public Operation {
 public:
  FlowOperation(const FlowSpec& spec, Results& results)
      : at_end_(spec.at_end), flows_(spec.channels.count + spec.side_channel_count) {
    for (const InputArray& array : spec.arrays) {
      widths_.insert(widths_.end(), array.block_rows,
                     array.info.row_floats() / spec.channels.count);
    }
    if (widths_.empty()) widths_.push_back(1);
    for (const int64_t width : widths_) block_floats_ += width * std::ssize(flows_);
    const std::vector<Outlet> joint =
        spec.build ? std::vector<Outlet>() : spec.build_together(flows_);
    for (int c = 0; c < spec.channels.count; ++c) {
      for (size_t i = 0;
           const Outlet& outlet : spec.build ? spec.build(flows_[c], c) : std::vector{joint[c]}) {
        if (c == 0) drains_.emplace_back(outlet, spec.channels, results);
        drains_[i++].add_channel(outlet);
      }
    }
  }

  void push(std::span<const float> blocks) override {
    const int64_t channels = std::ssize(flows_);
    block_count_ += std::ssize(blocks) / block_floats_;
    if (channels == 1) {
      flows_[0].input.append(blocks);
      return;
    }
    for (int64_t c = 0; c < channels; ++c) {
      float* to = flows_[c].input.extend(std::ssize(blocks) / channels).data();
      for (const float* from = blocks.data(); from < blocks.data() + blocks.size();) {
        for (const int64_t width : widths_) {
          for (int64_t i = 0; i < width; ++i) *to++ = from[c * width + i];
          from += channels * width;
        }
      }
    }
  }

  void finish() override {
    for (Flow& flow : flows_) flow.input.close();
    if (at_end_) at_end_(block_count_);
  }

  // The channels take turns, so that none runs far ahead.
  std::optional<Step> next_step(size_t budget_bytes) override {
    for (Flow& flow : flows_) flow.work();
    for (Drain& drain : drains_) drain.work();
    for (size_t tries = 0; tries < flows_.size(); ++tries) {
      turn_ = (turn_ + 1) % flows_.size();
      if (std::optional<Step> step = flows_[turn_].next_step(budget_bytes)) return step;
    }
    return std::nullopt;
  }

 private:
  std::function<void(int64_t)> at_end_;
  Flows flows_;
  std::vector<Drain> drains_;
  std::vector<int64_t> widths_;  // of one channel, in each row of a block
  int64_t block_floats_ = 0;
  int64_t block_count_ = 0;
  size_t turn_ = 0;
};

}  // namespace

Outlet columns(std::string name, RingBuffer& buffer, int64_t width, int64_t first, int64_t length) {
  return {
      std::move(name),
      length > 0 ? std::vector{length} : std::vector<int64_t>(),
      count_of(buffer, width),
      {&buffer, std::max<int64_t>(1, length), [=](int64_t row) { return row * width + first; }}};
}

Outlet samples(std::string name, RingBuffer& buffer, Count count) {
  return {std::move(name), {}, std::move(count), rows_of(buffer, 1)};
}

std::unique_ptr<Operation> make_flow_operation(const FlowSpec& spec, Results& results) {
  validate_channel_count(spec.channels.count);
  return std::make_unique<FlowOperation>(spec, results);
}

}  // namespace spectrail
