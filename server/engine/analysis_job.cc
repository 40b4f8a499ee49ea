#include "server/engine/analysis_job.h"

#include <utility>

#include "server/audio/file_spool.h"

namespace spectrail::engine {
namespace {

void validate(audio::Format format) {
  validate_sample_rate(format.sample_rate_hz);
  validate_channel_count(format.channel_count);
}

class AnalysisJob final : public Job {
 public:
  explicit AnalysisJob(AnalysisRequest request) : request_(std::move(request)) {}

 private:
  std::unique_ptr<audio::Source> start() override {
    request_.check();
    return request_.pcm ? audio::make_pcm_source(*request_.pcm) : audio::make_file_source();
  }

  Header open(audio::Format source, Results& results, Operations& operations) override {
    validate(source);
    const SpectralParams params = request_.spec.spectral.resolve(source.sample_rate_hz);
    converter_ =
        std::make_unique<audio::Converter>(source, request_.channels, params.sample_rate_hz);
    const Channels channels = converter_->channels();
    operations = make_analysis_operations(request_.spec, params.sample_rate_hz, channels, results,
                                          [] { return audio::make_file_spool(); });
    return {{params.sample_rate_hz, channels.count}, source, params.stft.framing, {}, {}};
  }

  int64_t read_count(int64_t floats) const override { return converter_->read_count(floats); }

  std::span<const float> convert(std::span<const float> rows) override {
    rows = converter_->process(rows);
    float_count_ += std::ssize(rows);
    return rows;
  }

  std::span<const float> flush(Report& report) override {
    const std::span<const float> rows = converter_->flush();
    report.sample_count = (float_count_ + std::ssize(rows)) / converter_->channels().count;
    return rows;
  }

  AnalysisRequest request_;
  std::unique_ptr<audio::Converter> converter_;
  int64_t float_count_ = 0;
};

}  // namespace

void AnalysisRequest::check() const {
  spec.check();
  if (pcm) validate(pcm->format);
  require(channels.index >= 0, "the channel must be 0 or more, not {}", channels.index);
}

std::unique_ptr<Job> make_analysis_job(AnalysisRequest request) {
  return std::make_unique<AnalysisJob>(std::move(request));
}

}  // namespace spectrail::engine
