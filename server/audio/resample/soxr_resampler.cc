#include <soxr.h>

#include <algorithm>
#include <mutex>
#include <vector>

#include "kernels/support/error.h"
#include "server/audio/resample/resampler.h"

namespace spectrail::audio {
namespace {

void check_soxr(soxr_error_t error) {
  if (error != nullptr) throw Error(Fault::kInternal, fmt::format("resampling failed: {}", error));
}

class SoxrResampler final : public Resampler {
 public:
  SoxrResampler(RateRatio ratio, int channel_count) : ratio_(ratio), channel_count_(channel_count) {
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, 0);
    const soxr_runtime_spec_t one_thread = soxr_runtime_spec(1);
    soxr_error_t error = nullptr;
    soxr_.reset(
        soxr_create(ratio.from, ratio.to, channel_count, &error, nullptr, &quality, &one_thread));
    check_soxr(error);
  }

  std::span<const float> process(std::span<const float> samples) override {
    if (samples.empty()) return {};
    const size_t count = samples.size() / channel_count_;
    input_count_ += static_cast<int64_t>(count);
    return run(samples.data(), count);
  }

  std::span<const float> flush() override {
    const size_t given = run(nullptr, 0).size();
    // soxr rounds its length to the nearest sample, so it may fall one short.
    std::fill(output_.begin() + static_cast<int64_t>(given), output_.end(), 0.0F);
    return output_;
  }

 private:
  std::span<const float> run(const float* input, size_t count) {
    const size_t room = ratio_.output_count(input_count_) - output_count_;
    output_.reserve(1);  // soxr takes a null output for a call that only feeds it
    output_.resize(room * channel_count_);
    size_t given = 0;
    // With no place to report how much it took, soxr takes all of the input.
    check_soxr(soxr_process(soxr_.get(), input, count, nullptr, output_.data(), room, &given));
    output_count_ += static_cast<int64_t>(given);
    return {output_.data(), given * channel_count_};
  }

  RateRatio ratio_;
  int channel_count_;
  std::unique_ptr<soxr, decltype(&soxr_delete)> soxr_{nullptr, soxr_delete};
  int64_t input_count_ = 0;
  int64_t output_count_ = 0;
  std::vector<float> output_;
};

}  // namespace

std::unique_ptr<Resampler> make_soxr_resampler(RateRatio ratio, int channel_count) {
  // Without SIMD, soxr makes the lock of its shared FFT tables at their first use.
  static std::once_flag initialized;
  std::call_once(initialized, [] { const SoxrResampler first({2, 1}, 1); });
  return std::make_unique<SoxrResampler>(ratio, channel_count);
}

}  // namespace spectrail::audio
