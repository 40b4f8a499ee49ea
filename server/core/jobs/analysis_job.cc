#include "server/core/jobs/analysis_job.h"

#include <utility>

#include "server/audio/file_spool.h"
#include "server/core/jobs/audio_job.h"

namespace spectrail::core {
namespace {

class AnalysisJob final : public AudioJob {
 public:
  explicit AnalysisJob(AnalysisRequest request)
      : AudioJob(request.pcm, request.channels), request_(std::move(request)) {}

 private:
  void check() const override { request_.check(); }

  Header open(audio::Format source, Results& results, Operations& operations) override {
    const SpectralParams params = request_.spec.spectral.resolve(source.sample_rate_hz);
    const Channels channels = convert_to(source, params.sample_rate_hz);
    if (request_.profiles_source) measure_with(meter_.emplace(source.channel_count));
    operations = make_analysis_operations(request_.spec, params.sample_rate_hz, channels, results,
                                          [] { return audio::make_file_spool(0); });
    return {.format = {params.sample_rate_hz, channels.count},
            .source_format = source,
            .framing = params.stft.framing,
            .band_layout = results.report.band_layout,
            .sines_models = results.report.sines_models};
  }

  std::optional<SpanAnalysis> plan_spans(const audio::Source& source, int sample_rate_hz,
                                         const Operations& operations) const override {
    return SpanAnalysis::plan(source, request_.channels, sample_rate_hz, operations,
                              request_.profiles_source);
  }

  std::optional<audio::ProfileSums> finish_profile() override {
    return meter_ ? std::optional(meter_->finish()) : std::nullopt;
  }

  std::span<const float> flush(Report& report) override {
    const std::span<const float> rows = AudioJob::flush(report);
    report.sample_count = converted_count();
    return rows;
  }

  AnalysisRequest request_;
  std::optional<audio::ProfileMeter> meter_;
};

}  // namespace

void AnalysisRequest::check() const {
  spec.check();
  check_audio_input(pcm, channels);
}

std::unique_ptr<Job> make_analysis_job(AnalysisRequest request) {
  return std::make_unique<AnalysisJob>(std::move(request));
}

}  // namespace spectrail::core
