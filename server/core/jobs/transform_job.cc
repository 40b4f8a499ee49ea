#include "server/core/jobs/transform_job.h"

#include <utility>

#include "server/core/jobs/audio_job.h"
#include "server/core/jobs/cross_job.h"

namespace spectrail::core {
namespace {

class TransformJob final : public AudioJob {
 public:
  explicit TransformJob(TransformRequest request)
      : AudioJob(request.pcm, request.channels, request.filter), request_(std::move(request)) {}

 private:
  void check() const override { request_.check(); }

  Header open(audio::Format source, Results& results,
              std::unique_ptr<Operation>& operation) override {
    if (const auto* rebuild = std::get_if<RebuildSpec>(&request_.effect))
      quota().check_rounds(rebuild->griffin_lim.rounds);
    const int rate_hz =
        request_.sample_rate_hz != 0 ? request_.sample_rate_hz : source.sample_rate_hz;
    operation = make_operation(source, rate_hz, results, [&](Flows& flows, Channels channels) {
      emit_effect(flows, channels, request_.effect, rate_hz);
    });
    return {.format = {rate_hz, channel_count()}, .source_format = source};
  }

  TransformRequest request_;
};

}  // namespace

void TransformRequest::check() const {
  spectrail::check(effect);
  check_audio_input(pcm, channels);
  if (sample_rate_hz != 0) validate_sample_rate(sample_rate_hz);
  require(!std::holds_alternative<CrossSpec>(effect) || filter == audio::ResampleFilter(),
          option::audio::kResampler, "cross-synthesis resamples only with soxr");
  require(!std::holds_alternative<CrossSpec>(effect) || carrier_byte_count > 0,
          "the carrier is empty: carrier_byte_count is {}", carrier_byte_count);
}

std::unique_ptr<Job> make_transform_job(TransformRequest request) {
  if (std::holds_alternative<CrossSpec>(request.effect)) return make_cross_job(std::move(request));
  return std::make_unique<TransformJob>(std::move(request));
}

}  // namespace spectrail::core
