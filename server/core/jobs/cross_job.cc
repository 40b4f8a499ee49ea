#include "server/core/jobs/cross_job.h"

#include <algorithm>
#include <utility>

#include "server/audio/file_spool.h"
#include "server/audio/loop.h"

namespace spectrail::core {
namespace {

// So that a message says which of the two inputs it is about.
template <class Work>
auto about_carrier(Work work) {
  try {
    return work();
  } catch (const Error& error) {
    throw Error(error.fault(), fmt::format("the carrier: {}", error.what()), error.option());
  }
}

// Sets the first bytes aside, and is another source for the rest.
class AfterPrefix final : public audio::Source {
 public:
  AfterPrefix(Spool& prefix, int64_t byte_count, std::unique_ptr<audio::Source> rest)
      : prefix_(&prefix), missing_(byte_count), rest_(std::move(rest)) {}

  void accept(std::string bytes) override {
    if (const int64_t taken = std::min(missing_, std::ssize(bytes)); taken > 0) {
      prefix_->append(std::as_bytes(std::span(bytes).first(taken)));
      missing_ -= taken;
      taken_ += taken;
      bytes.erase(0, taken);
    }
    rest_->accept(std::move(bytes));
  }

  void close() override {
    require(missing_ == 0, "the audio ends {} bytes short of carrier_byte_count", missing_);
    rest_->close();
  }

  std::optional<audio::Format> format() const override {
    return missing_ == 0 ? rest_->format() : std::nullopt;
  }
  std::span<const float> read(int64_t count) override { return rest_->read(count); }
  int64_t spooled_bytes() const override { return taken_ + rest_->spooled_bytes(); }
  bool is_file() const override { return rest_->is_file(); }
  bool outlasts(double seconds) const override { return rest_->outlasts(seconds); }
  std::optional<std::string> warning() const override { return rest_->warning(); }

 private:
  Spool* prefix_;
  int64_t missing_;
  int64_t taken_ = 0;
  std::unique_ptr<audio::Source> rest_;
};

class CrossJob final : public Job {
 public:
  explicit CrossJob(TransformRequest request) : request_(std::move(request)) {}

 private:
  void check() const override { request_.check(); }

  std::unique_ptr<audio::Source> start() override {
    carrier_file_ = audio::make_file_spool();
    return std::make_unique<AfterPrefix>(
        *carrier_file_, request_.carrier_byte_count,
        request_.pcm ? audio::make_pcm_source(*request_.pcm) : audio::make_file_source());
  }

  Header open(audio::Format source, Results& results,
              std::unique_ptr<Operation>& operation) override {
    validate_sample_rate(source.sample_rate_hz);
    carrier_ = about_carrier([&] {
      return std::make_unique<audio::Loop>(std::move(carrier_file_), request_.channels,
                                           request_.sample_rate_hz);
    });
    const int rate_hz = carrier_->sample_rate_hz();
    modulator_ = std::make_unique<audio::Converter>(source, audio::ChannelChoice(), rate_hz);
    operation = make_effect_operation(request_.effect, rate_hz, carrier_->channels(), results);
    return {.format = {rate_hz, carrier_->channels().count}, .source_format = source};
  }

  int64_t read_count(int64_t floats) const override {
    return modulator_->read_count(floats / (carrier_->channels().count + 1));
  }

  std::span<const float> convert(std::span<const float> rows) override {
    return join(modulator_->process(rows));
  }

  std::span<const float> flush() override { return join(modulator_->flush()); }

  void conclude(Report& report) override {
    if (const auto warning = modulator_->mix().warning()) report.warnings.push_back(*warning);
    if (const auto warning = carrier_->warning())
      report.warnings.push_back("the carrier: " + *warning);
  }

  std::span<const float> join(std::span<const float> modulator) {
    const int64_t channels = carrier_->channels().count;
    const float* carrier =
        about_carrier([&] { return carrier_->read(std::ssize(modulator)).data(); });
    rows_.resize(modulator.size() * (channels + 1));
    for (float* row = rows_.data(); const float sample : modulator) {
      for (int64_t c = 0; c < channels; ++c) *row++ = *carrier++;
      *row++ = sample;
    }
    return rows_;
  }

  TransformRequest request_;
  std::unique_ptr<Spool> carrier_file_;  // until it is whole
  std::unique_ptr<audio::Loop> carrier_;
  std::unique_ptr<audio::Converter> modulator_;
  std::vector<float> rows_;
};

}  // namespace

std::unique_ptr<Job> make_cross_job(TransformRequest request) {
  return std::make_unique<CrossJob>(std::move(request));
}

}  // namespace spectrail::core
