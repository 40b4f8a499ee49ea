#include "server/core/jobs/analysis_job.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "server/audio/file_spool.h"
#include "server/core/jobs/audio_job.h"

namespace spectrail::core {
namespace {

constexpr size_t kMaxSpeedCount = 16;
constexpr int kSpeedSteps = 100;

int steps_of(double speed) {
  return static_cast<int>(std::lround(speed * kSpeedSteps));
}

class AnalysisJob final : public AudioJob {
 public:
  explicit AnalysisJob(AnalysisRequest request)
      : AudioJob(request.pcm, request.channels, request.filter, request.profiles_source),
        request_(std::move(request)) {}

 private:
  void check() const override { request_.check(); }

  Header open(audio::Format source, Results& results,
              std::unique_ptr<Operation>& operation) override {
    const SpectralParams params = request_.spec.spectral.resolve(source.sample_rate_hz);
    operation = make_operation(source, params.sample_rate_hz, results,
                               [&](Flows& flows, Channels channels) {
                                 request_.emit(flows, channels, params.sample_rate_hz,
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
    if (request_.filter != audio::ResampleFilter()) return std::nullopt;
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
  constexpr Option kSpeeds = option::analyze::kSpeeds;
  require(speeds.size() <= kMaxSpeedCount, kSpeeds, "there may be {} speeds at most",
          kMaxSpeedCount);
  for (const double speed : speeds) {
    require(speed >= 0.5 && speed <= 2 && std::abs(speed * kSpeedSteps - steps_of(speed)) < 1e-4,
            kSpeeds, "a speed must be from 0.5 to 2, in hundredths, not {}", speed);
    require(std::ranges::count(speeds, steps_of(speed), steps_of) == 1, kSpeeds,
            "the speed {} is given twice", speed);
  }
  if (!speeds.empty()) spec.require_arrays("speeds");
}

void AnalysisRequest::emit(Flows& flows, Channels own_channels, int sample_rate_hz,
                           const SpoolFactory& make_spool) const {
  if (speeds.empty()) return emit_features(flows, own_channels, spec, sample_rate_hz, make_spool);
  for (const double speed : speeds) {
    flows[0].parts.naming.suffix = speed_suffix(speed);
    Flows changed = resample(flows, audio::RateRatio::of(steps_of(speed), kSpeedSteps), filter);
    emit_features(changed, own_channels, spec, sample_rate_hz, make_spool);
  }
  flows[0].parts.plan_spans = nullptr;
}

std::string speed_suffix(double speed) {
  return steps_of(speed) == kSpeedSteps
             ? ""
             : fmt::format("-sp{}", static_cast<double>(steps_of(speed)) / kSpeedSteps);
}

std::unique_ptr<Job> make_analysis_job(AnalysisRequest request) {
  return std::make_unique<AnalysisJob>(std::move(request));
}

}  // namespace spectrail::core
