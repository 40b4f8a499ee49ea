#include "kernels/ops/filter/round_trip.h"

#include <utility>

#include "kernels/ops/spectral/analysis.h"

namespace spectrail {
namespace {

class RoundTrip final : public Operation {
 public:
  RoundTrip(const SpectralRequest& request, Channels channels, std::function<void(Block&)> edit,
            std::unique_ptr<Resynthesis> synthesis, Results& results)
      : channel_count_(channels.count),
        analysis_(make_spectral_operation(request, channels, frames_)),
        edit_(std::move(edit)),
        synthesis_(std::move(synthesis)),
        report_(&results.report) {
    pass_on_warnings();
  }

  void push(std::span<const float> rows) override {
    analysis_->push(rows);
    sample_count_ += std::ssize(rows) / channel_count_;
  }

  void finish() override {
    analysis_->finish();
    synthesis_->set_length(sample_count_);
    pass_on_warnings();
    finishing_ = true;
  }

  // The synthesis goes first, so that frames do not pile up.
  std::optional<Step> next_step(size_t budget_bytes) override {
    for (; !frames_.blocks.empty(); frames_.blocks.pop_front()) {
      if (edit_) edit_(frames_.blocks.front());
      synthesis_->push(frames_.blocks.front().values);
    }
    if (std::optional<Step> step = synthesis_->next_step(budget_bytes)) return step;
    if (std::optional<Step> step = analysis_->next_step(budget_bytes)) return step;
    if (!std::exchange(finishing_, false)) return std::nullopt;
    synthesis_->finish();
    return synthesis_->next_step(budget_bytes);
  }

 private:
  void pass_on_warnings() {
    for (std::string& warning : std::exchange(frames_.report.warnings, {})) {
      report_->warnings.push_back(std::move(warning));
    }
  }

  int channel_count_;
  Results frames_;
  std::unique_ptr<Operation> analysis_;
  std::function<void(Block&)> edit_;
  std::unique_ptr<Resynthesis> synthesis_;
  Report* report_;
  int64_t sample_count_ = 0;
  bool finishing_ = false;
};

}  // namespace

std::unique_ptr<Operation> make_round_trip(const SpectralRequest& analysis, Channels channels,
                                           std::function<void(Block&)> edit,
                                           std::unique_ptr<Resynthesis> synthesis,
                                           Results& results) {
  return std::make_unique<RoundTrip>(analysis, channels, std::move(edit), std::move(synthesis),
                                     results);
}

}  // namespace spectrail
