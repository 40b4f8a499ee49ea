#include "server/core/jobs/synthesis_job.h"

#include <utility>

#include "server/audio/unusable.h"
#include "server/core/jobs/compact_source.h"
#include "server/core/jobs/phase_check.h"

namespace spectrail::core {
namespace {

// Above any analysis's output, and low enough that the inverse stays within float32.
constexpr float kMaxAmplitude = 1e20F;
// Powers and their logarithms have limits of their own.
constexpr float kMaxLevel = 1e38F;

class SynthesisJob final : public Job {
 public:
  SynthesisJob(Model model, std::optional<StretchSpec> stretch)
      : model_(std::move(model)), stretch_(std::move(stretch)), interface_(interface_of(model_)) {
    if (stretch_) validate(*stretch_);
    for (const InputArray& array : interface_.arrays) block_floats_ += array.block_floats();
    const auto* const sines = std::get_if<SinesModel>(&model_);
    if (sines != nullptr && sines->has_phase && !sines->is_compact &&
        !sines->rendering.ignore_phases && !stretch_)
      phase_check_.emplace(*sines, interface_.arrays);
  }

 private:
  void check_parameters() override {
    if (const auto* model = std::get_if<MagnitudeModel>(&model_))
      quota().check_rounds(model->griffin_lim.rounds);
    const auto length = std::visit([](const auto& kind) { return kind.sample_count; }, model_);
    quota().check_claimed_duration(static_cast<double>(length.value_or(0)) /
                                   interface_.sample_rate_hz);
  }

  // Blocks of floats are PCM in all but name.
  std::unique_ptr<audio::Source> start() override {
    const audio::Format blocks{interface_.sample_rate_hz, static_cast<int>(block_floats_)};
    const auto* const sines = std::get_if<SinesModel>(&model_);
    return sines != nullptr && sines->is_compact ? make_compact_source(*sines, blocks)
                                                 : audio::make_pcm_source({blocks});
  }

  Header open(audio::Format /*source*/, Results& results,
              std::unique_ptr<Operation>& operation) override {
    operation = stretch_ ? make_synthesis_operation(model_, *stretch_, results)
                         : make_synthesis_operation(model_, results);
    return {.format = {interface_.sample_rate_hz, interface_.channels.count}};
  }

  int64_t read_count(int64_t floats) const override {
    // Whole tiles, and more than was asked for rather than most of one empty.
    const int64_t one_tile =
        (kTileRows + interface_.channels.count - 1) / interface_.channels.count;
    return std::max(one_tile, floats / block_floats_ / kTileRows * kTileRows);
  }

  std::span<const float> convert(std::span<const float> blocks) override {
    const bool complex = interface_.arrays[0].info.type == DataType::kComplex64;
    const float limit = complex ? kMaxAmplitude : kMaxLevel;
    if (const std::optional<size_t> at = audio::find_unusable(blocks, limit)) {
      reject("{} holds {}; values must be finite and at most {:g}",
             locate(float_count_ + static_cast<int64_t>(*at)), blocks[*at], limit);
    }
    float_count_ += std::ssize(blocks);
    if (phase_check_) phase_check_->add(blocks);
    return blocks;
  }

  void conclude(Report& report) override {
    if (auto warning = phase_check_ ? phase_check_->warning() : std::nullopt)
      report.warnings.push_back(std::move(*warning));
  }

  // As numpy would index it.
  std::string locate(int64_t position) const {
    int64_t rest = position % block_floats_;
    auto array = interface_.arrays.begin();
    for (; rest >= array->block_floats(); ++array) rest -= array->block_floats();
    const ArrayInfo& info = array->info;
    int64_t element = (position / block_floats_ * array->block_floats() + rest) /
                      (info.type == DataType::kComplex64 ? 2 : 1);
    std::string inner;
    for (const int64_t size : info.row_shape | std::views::reverse) {
      inner = fmt::format(", {}{}", element % size, inner);
      element /= size;
    }
    return fmt::format("{}[{}{}]", info.name, element, inner);
  }

  Model model_;
  std::optional<StretchSpec> stretch_;
  ModelInterface interface_;
  std::optional<PhaseCheck> phase_check_;
  int64_t block_floats_ = 0;
  int64_t float_count_ = 0;
};

}  // namespace

std::unique_ptr<Job> make_synthesis_job(Model model, std::optional<StretchSpec> stretch) {
  return std::make_unique<SynthesisJob>(std::move(model), std::move(stretch));
}

}  // namespace spectrail::core
