#include "kernels/ops/flow/node.h"

#include <algorithm>

namespace spectrail {

Node::Node(Count count, std::vector<Tap> taps, size_t output_count)
    : outputs(output_count),
      count_(std::move(count)),
      taps_(std::move(taps)),
      marks_(taps_.size()) {
  for (size_t i = 0; i < taps_.size(); ++i) {
    taps_[i].buffer->add_mark(&marks_[i]);
    level_ = std::max(level_, taps_[i].buffer->level + kLevels);
  }
  for (RingBuffer& buffer : outputs) buffer.level = level_;
}

int64_t Node::ready_rows(int64_t most) const {
  for (const Tap& tap : taps_) {
    const auto lacks = [&](int64_t rows) { return tap.end(row_ + rows - 1) > tap.buffer->size(); };
    if (most == 0 || tap.buffer->is_closed() || !lacks(most)) continue;
    int64_t ready = 0;
    for (--most; ready < most;) {
      const int64_t middle = (ready + most + 1) / 2;
      lacks(middle) ? most = middle - 1 : ready = middle;
    }
  }
  return most;
}

void Node::plan(Pass& pass) {
  for (RingBuffer& buffer : outputs) buffer.begin_step();
  const int64_t left = has_ended_ ? 0 : std::max<int64_t>(0, count_.so_far() - row_);
  const int64_t ready = ready_rows(left);
  was_asked_ = ready > 0;
  step_rows_ = was_asked_ ? add_rows(pass, row_, ready) : 0;
  ends_ = count_.is_final() && step_rows_ == left;
  if (ends_ && !has_ended_) add_end(pass);
  for (size_t i = 0; i < taps_.size(); ++i)
    marks_[i] = ends_ ? INT64_MAX : taps_[i].begin(row_ + step_rows_);
  if (!ends_) return;
  for (RingBuffer& buffer : outputs) buffer.close();
}

void Node::commit(const Graph& graph) {
  for (RingBuffer& buffer : outputs) buffer.commit(graph);
  if (was_asked_) keep(graph);
  row_ += step_rows_;
  has_ended_ = ends_;
}

}  // namespace spectrail
