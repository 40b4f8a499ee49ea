// A flow as an Operation: it sizes each step, and commits it.
#include <algorithm>
#include <ranges>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/flow/node.h"

namespace spectrail {
namespace {

// A step may be this much over its budget, rather than leave a small rest.
constexpr double kLeastAffordableShare = 0.8;

class FlowOperation final : public Operation {
 public:
  FlowOperation(Results& results, const std::function<void(Flow&)>& build) : parts_(results) {
    Flow flow(parts_, input_);
    build(flow);
  }

  void expect(int64_t row_count) override {
    for (const auto& expectation : parts_.expectations) expectation(row_count);
  }

  void push(std::span<const float> rows) override {
    if (!rows.empty()) check(rows);
    input_.append(rows);
  }

  void push_in_place(std::span<const float> rows) override {
    if (rows.empty()) return;
    check(rows);
    input_.borrow(rows);
  }

  void finish() override {
    check({});
    is_finished_ = true;
  }

  std::optional<SpanPlan> span_plan() const override {
    const bool is_alone = parts_.span_array_count == parts_.results.arrays.size();
    return parts_.plan_spans && is_alone ? std::optional(parts_.plan_spans()) : std::nullopt;
  }

  void push_span_rows(const Block& rows) override {
    parts_.take_span_rows(rows);
    parts_.has_work = true;
  }

  std::optional<Step> next_step(size_t budget_bytes) override {
    while (parts_.has_work) {
      if (std::optional<Step> step = step_of_followers(budget_bytes, false)) return step;
      // Not while committing, where a full disk would fail the batch's other clips too.
      for_each_buffer([](RingBuffer& buffer) { buffer.spill_if_full(); });
      plan(budget_bytes, INT64_MAX);
      if (const double share = pass_.affordable_share(); share < kLeastAffordableShare) {
        const auto most =
            static_cast<int64_t>(share * static_cast<double>(input_.step_floats())) + 1;
        if (most < input_.step_floats()) plan(budget_bytes, most);
      }
      for_each_buffer([&](RingBuffer& buffer) { buffer.end_step(pass_); });
      // Without calls too, if the rows of a burst should be taken away before the next.
      if (!pass_.graph.calls.empty() || pass_.is_cut_short)
        return Step{parts_.kind, this, pass_.bytes(), pass_.fft_points};
      commit();
    }
    if (std::optional<Step> step = step_of_followers(budget_bytes, input_.is_closed())) return step;
    if (input_.is_closed()) {
      for (const auto& report : std::exchange(parts_.reports, {})) report();
    }
    return std::nullopt;
  }

  Graph& graph() override { return pass_.graph; }

  void commit() override {
    if (parts_.feeder && !parts_.feeder->is_sound(pass_.graph)) {
      input_.begin_step(0);
      parts_.has_work = is_finished_ = false;
      return;
    }
    // Results may lie in the buffers of earlier nodes, which change when those commit.
    for (const auto& node : parts_.nodes | std::views::reverse) node->commit(pass_.graph);
    input_.commit(pass_.graph);
    if (parts_.feeder) parts_.feeder->commit();
    parts_.has_work = pass_.has_more_input || pass_.is_cut_short;
  }

 private:
  std::optional<Step> step_of_followers(size_t budget_bytes, bool has_ended) const {
    for (const auto& follower : parts_.followers) {
      if (std::optional<Step> step = follower(budget_bytes, has_ended)) return step;
    }
    return std::nullopt;
  }

  void check(std::span<const float> rows) {
    for (const auto& input_check : parts_.input_checks) input_check(rows, pushed_floats_);
    pushed_floats_ += std::ssize(rows);
    parts_.has_work = true;
  }

  void plan(size_t budget_bytes, int64_t most_input_floats) {
    pass_.begin(budget_bytes, most_input_floats);
    input_.begin_step(most_input_floats);
    pass_.has_more_input = input_.has_unseen();
    if (parts_.feeder) parts_.feeder->plan(pass_, input_);
    if (is_finished_ && !pass_.has_more_input) input_.close();
    for (const auto& node : parts_.nodes) node->plan(pass_);
  }

  template <class Visit>
  void for_each_buffer(Visit visit) {
    visit(input_);
    for (const auto& node : parts_.nodes) std::ranges::for_each(node->outputs, visit);
  }

  RingBuffer input_;
  FlowParts parts_;
  Pass pass_;
  int64_t pushed_floats_ = 0;
  bool is_finished_ = false;
};

}  // namespace

std::unique_ptr<Operation> make_flow_operation(Results& results,
                                               const std::function<void(Flow&)>& build) {
  return std::make_unique<FlowOperation>(results, build);
}

}  // namespace spectrail
