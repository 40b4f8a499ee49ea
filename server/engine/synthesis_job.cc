#include "server/engine/synthesis_job.h"

#include <algorithm>
#include <utility>

#include "kernels/ops/spectral/inverse_stft.h"

namespace spectrail::engine {
namespace {

// Above any analysis's output, and low enough that the inverse stays within float32.
constexpr float kMaxBinMagnitude = 1e20F;

class SynthesisJob final : public Job {
 public:
  explicit SynthesisJob(StftModel model) : model_(std::move(model)) {}

 private:
  int channel_floats() const { return 2 * model_.stft.framing.bin_count(); }
  int row_floats() const { return model_.channels.count * channel_floats(); }

  // Rows of floats are PCM in all but name.
  std::unique_ptr<audio::Source> start() override {
    validate(model_);
    return audio::make_pcm_source({{model_.sample_rate_hz, row_floats()}});
  }

  Header open(audio::Format /*source*/, Results& results, Operations& operations) override {
    operations.push_back(make_inverse_stft_operation(model_, results));
    return {{model_.sample_rate_hz, model_.channels.count}, {}, {}, {}, {}};
  }

  int64_t read_count(int64_t floats) const override {
    return rows_in_step(floats, row_floats() * sizeof(float), model_.channels.count,
                        floats * sizeof(float));
  }

  std::span<const float> convert(std::span<const float> rows) override {
    if (const std::optional<size_t> at = audio::find_unusable(rows, kMaxBinMagnitude)) {
      reject("frame {}, bin {} of the STFT holds {}; values must be finite and at most {:g}",
             frame_count_ + *at / row_floats(), *at % channel_floats() / 2, rows[*at],
             kMaxBinMagnitude);
    }
    frame_count_ += rows.size() / row_floats();
    return rows;
  }

  StftModel model_;
  size_t frame_count_ = 0;
};

}  // namespace

std::unique_ptr<Job> make_synthesis_job(StftModel model) {
  return std::make_unique<SynthesisJob>(std::move(model));
}

}  // namespace spectrail::engine
