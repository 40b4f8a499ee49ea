#include "kernels/ops/front_end/windows.h"

#include <algorithm>
#include <deque>

#include "kernels/ops/flow/outlets.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

// The windows wait on the host, and then each takes its own steps.
class Windows {
 public:
  Windows(const Flow& flow, int channel_count, int64_t length, std::function<void(Flows&)> build)
      : parts_(&flow.parts),
        channel_count_(channel_count),
        window_floats_(length * channel_count),
        build_(std::move(build)),
        naming_(flow.parts.naming) {
    begin();
    for (ArrayInfo array : own_.arrays) {
      array.row_shape.insert(array.row_shape.begin(), 0);
      parts_->results.arrays.push_back(std::move(array));
    }
    pass_on_warnings();
    operation_.reset();
  }

  void take(std::span<const float> samples) {
    while (!samples.empty()) {
      if (waiting_.empty() || std::ssize(waiting_.back()) == window_floats_)
        waiting_.emplace_back();
      std::vector<float>& window = waiting_.back();
      const size_t count = std::min<size_t>(samples.size(), window_floats_ - window.size());
      window.insert(window.end(), samples.begin(), samples.begin() + static_cast<int64_t>(count));
      samples = samples.subspan(count);
    }
  }

  std::optional<Step> next_step(size_t budget_bytes, bool has_ended) {
    while (operation_ ||
           (!waiting_.empty() && (has_ended || std::ssize(waiting_[0]) == window_floats_))) {
      if (!operation_) {
        begin();
        operation_->push_in_place(waiting_[0]);
        operation_->finish();
      }
      if (std::optional<Step> step = operation_->next_step(budget_bytes)) return step;
      end();
    }
    return std::nullopt;
  }

 private:
  void begin() {
    own_ = {};
    operation_ = make_flow_operation(own_, [&](Flow& flow) {
      flow.parts.naming = naming_;
      Flows flows = split_channels(flow, channel_count_);
      build_(flows);
    });
  }

  void end() {
    for (const ArrayInfo& array : own_.arrays) {
      Block row{array, index_};
      int64_t length = 0;
      for (const Block& block : own_.blocks) {
        if (block.array.name != array.name) continue;
        row.array = block.array;
        length += block.row_count();
        row.values.insert(row.values.end(), block.values.begin(), block.values.end());
        row.packed.insert(row.packed.end(), block.packed.begin(), block.packed.end());
      }
      require(length > 0, option::clip::kMaxSamples, "a window is too short for one frame of {}",
              array.name);
      row.array.row_shape.insert(row.array.row_shape.begin(), length);
      require_small_rows(row.array);
      parts_->results.blocks.push_back(std::move(row));
    }
    pass_on_warnings();
    operation_.reset();
    waiting_.pop_front();
    ++index_;
  }

  void pass_on_warnings() {
    for (const std::string& warning : own_.report.warnings) parts_->results.report.warn(warning);
  }

  FlowParts* parts_;
  int channel_count_;
  int64_t window_floats_;
  std::function<void(Flows&)> build_;
  ArrayNaming naming_;
  std::deque<std::vector<float>> waiting_;
  // Of the first of those.
  int64_t index_ = 0;
  Results own_;
  std::unique_ptr<Operation> operation_;
};

}  // namespace

void emit_windows(Flows& flows, int64_t length, const std::function<void(Flows&)>& build) {
  Flow& flow = flows[0];
  require(!flow.parts.divert_array, option::clip::kIfLonger, "a clip on a device cannot be split");
  const auto channel_count = static_cast<int>(flows.size());
  const auto windows = std::make_shared<Windows>(flow, channel_count, length, build);
  collect_blocks(flow, interleave(flow, inputs_of(flows)), channel_count,
                 [=](Block&& block) { windows->take(block.values); });
  flow.parts.followers.emplace_back([=](size_t budget_bytes, bool has_ended) {
    return windows->next_step(budget_bytes, has_ended);
  });
}

}  // namespace spectrail
