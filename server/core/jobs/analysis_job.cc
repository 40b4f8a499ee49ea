#include "server/core/jobs/analysis_job.h"

#include <utility>

#include "server/audio/file_spool.h"
#include "server/core/jobs/audio_job.h"

namespace spectrail::core {
namespace {

class AnalysisJob final : public AudioJob {
 public:
  explicit AnalysisJob(AnalysisRequest request)
      : AudioJob(request.pcm, request.channels, request.profiles_source),
        request_(std::move(request)) {}

 private:
  void check() const override { request_.check(); }

  Header open(audio::Format source, Results& results,
              std::unique_ptr<Operation>& operation) override {
    const SpectralParams params = request_.spec.spectral.resolve(source.sample_rate_hz);
    operation = make_operation(
        source, params.sample_rate_hz, results, [&](Flows& flows, Channels channels) {
          emit_features(flows, channels, request_.spec, params.sample_rate_hz,
                        [] { return audio::make_file_spool(0); });
        });
    return {.format = {params.sample_rate_hz, channel_count()},
            .source_format = source,
            .framing = params.stft.framing,
            .band_layout = results.report.band_layout,
            .sines_models = results.report.sines_models};
  }

  std::optional<SpanAnalysis> plan_spans(const audio::Source& source, int sample_rate_hz,
                                         const Operation& operation) const override {
    return SpanAnalysis::plan(source, request_.channels, sample_rate_hz, operation,
                              request_.profiles_source);
  }

  void conclude(Report& report) override {
    AudioJob::conclude(report);
    report.sample_count = converted_count();
  }

  AnalysisRequest request_;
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
