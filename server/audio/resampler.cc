#include "server/audio/resampler.h"

#include <soxr.h>

#include <algorithm>

#include "kernels/support/error.h"

namespace spectrail::audio {
namespace {

void check(soxr_error_t error) {
  if (error != nullptr) throw Error(Fault::kInternal, fmt::format("resampling failed: {}", error));
}

}  // namespace

Resampler::Resampler(int from_hz, int to_hz, int channel_count)
    : from_hz_(from_hz), to_hz_(to_hz), channel_count_(channel_count), soxr_(nullptr, soxr_delete) {
  const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, 0);
  const soxr_runtime_spec_t one_thread = soxr_runtime_spec(1);
  soxr_error_t error = nullptr;
  soxr_.reset(soxr_create(from_hz, to_hz, channel_count, &error, nullptr, &quality, &one_thread));
  check(error);
}

std::span<const float> Resampler::process(std::span<const float> samples) {
  if (samples.empty()) return {};
  const size_t count = samples.size() / channel_count_;
  input_count_ += static_cast<int64_t>(count);
  return run(samples.data(), count);
}

std::span<const float> Resampler::flush() {
  const size_t given = run(nullptr, 0).size();
  // soxr rounds its length to the nearest sample, so it may fall one short.
  std::fill(output_.begin() + static_cast<int64_t>(given), output_.end(), 0.0F);
  return output_;
}

int64_t Resampler::owed_count() const {
  return (input_count_ * to_hz_ + from_hz_ - 1) / from_hz_ - output_count_;
}

std::span<const float> Resampler::run(const float* input, size_t count) {
  const size_t room = owed_count();
  output_.reserve(1);  // soxr takes a null output for a call that only feeds it
  output_.resize(room * channel_count_);
  size_t given = 0;
  // With no place to report how much it took, soxr takes all of the input.
  check(soxr_process(soxr_.get(), input, count, nullptr, output_.data(), room, &given));
  output_count_ += static_cast<int64_t>(given);
  return {output_.data(), given * channel_count_};
}

}  // namespace spectrail::audio
