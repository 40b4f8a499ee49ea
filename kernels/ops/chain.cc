#include "kernels/ops/chain.h"

#include <utility>

namespace spectrail {
namespace {

class Chain final : public Operation {
 public:
  Chain(const OperationMaker& first, const OperationMaker& second, Results& results)
      : first_(first(between_)), second_(second(results)), report_(&results.report) {}

  void push(std::span<const float> rows) override { first_->push(rows); }

  void finish() override {
    first_->finish();
    finishing_ = true;
  }

  // The second goes first, so that rows do not pile up.
  std::optional<Step> next_step(size_t budget_bytes) override {
    if (std::optional<Step> step = next_of_second(budget_bytes)) return step;
    if (std::optional<Step> step = first_->next_step(budget_bytes)) return step;
    if (std::optional<Step> step = next_of_second(budget_bytes)) return step;
    if (!std::exchange(finishing_, false)) return std::nullopt;
    for (std::string& warning : between_.report.warnings)
      report_->warnings.push_back(std::move(warning));
    second_->finish();
    return second_->next_step(budget_bytes);
  }

 private:
  std::optional<Step> next_of_second(size_t budget_bytes) {
    for (; !between_.blocks.empty(); between_.blocks.pop_front()) {
      second_->push(between_.blocks.front().values);
    }
    return second_->next_step(budget_bytes);
  }

  Results between_;
  std::unique_ptr<Operation> first_;
  std::unique_ptr<Operation> second_;
  Report* report_;
  bool finishing_ = false;
};

}  // namespace

std::unique_ptr<Operation> make_chain(const OperationMaker& first, const OperationMaker& second,
                                      Results& results) {
  return std::make_unique<Chain>(first, second, results);
}

}  // namespace spectrail
