#include "server/core/plan.h"

#include <utility>

#include "server/core/extractors/extractor.h"
#include "server/core/fork_lock.h"
#include "server/core/jobs/synthesis_job.h"
#include "server/core/jobs/transform_job.h"
#include "server/core/messages/enums.h"
#include "server/core/messages/options.h"
#include "server/core/messages/unused_options.h"

namespace spectrail::core {
namespace {

template <class Config>
std::optional<audio::PcmFormat> pcm_of(const Config& config) {
  if (!config.has_pcm()) return std::nullopt;
  const v1::PcmFormat& pcm = config.pcm();
  return audio::PcmFormat{{pcm.sample_rate_hz(), pcm.has_channel_count() ? pcm.channel_count() : 1},
                          to_plain(kPcmEncodings, pcm.encoding())};
}

audio::ChannelChoice channels_of(const v1::AudioOptions& options, bool usually_all) {
  if (options.has_channel()) return {audio::ChannelChoice::kOne, options.channel()};
  const bool all = options.has_all_channels() ? options.all_channels() : usually_all;
  return {all ? audio::ChannelChoice::kAll : audio::ChannelChoice::kMix};
}

AnalysisRequest to_analysis_request(const v1::AnalyzeConfig& config) {
  return {to_analysis_spec(config),
          pcm_of(config),
          channels_of(config.audio(), config.bands().complex_input()),
          config.profile_source(),
          to_resample_filter(config.audio()),
          {config.speeds().begin(), config.speeds().end()}};
}

TransformRequest to_transform_request(const v1::TransformConfig& config) {
  TransformRequest request{to_effect(config),
                           pcm_of(config),
                           channels_of(config.audio(), true),
                           config.audio().sample_rate_hz(),
                           config.cross().carrier_byte_count(),
                           to_resample_filter(config.audio())};
  // The analysis's own rate is the default.
  if (auto* const rebuild = std::get_if<RebuildSpec>(&request.effect)) {
    int& rate_hz = rebuild->spectral.params.sample_rate_hz;
    if (config.audio().has_sample_rate_hz()) rate_hz = request.sample_rate_hz;
    request.sample_rate_hz = rate_hz;
  }
  return request;
}

}  // namespace

Plan::Plan(const v1::AnalyzeConfig& config) : pcm_(pcm_of(config)) {
  require(
      !config.has_model(), option::analyze::kModel,
      "a server fetches no model; send the text of its preprocessor_config.json as model_config");
  require(config.has_model_config() || !config.has_model_arguments(),
          option::analyze::kModelArguments, "model_arguments need a model");
  std::shared_ptr<AnalysisRequest> request;
  if (config.has_model_config()) {
    ExtractorPlan extractor = plan_extractor(config);
    request = std::make_shared<AnalysisRequest>(to_analysis_request(extractor.config));
    request->spec.array_names = std::move(extractor.array_names);
    request->spec.count_arrays = std::move(extractor.count_arrays);
    request->spec.spectral.params.mel.expects_empty_bands = true;
    feature_names_ = std::move(extractor.arrays);
    v1::AnalyzeConfig given = config;
    *given.mutable_features() = extractor.config.features();
    warnings_ = warn_of_unused_options(given);
  } else {
    request = std::make_shared<AnalysisRequest>(to_analysis_request(config));
    feature_names_ = request->spec.features;
    warnings_ = warn_of_unused_options(config);
  }
  analysis_ = request;
  make_job_ = [request] { return make_analysis_job(*request); };
}

std::vector<std::string> Plan::result_names() const {
  if (analysis_->speeds.empty()) return feature_names_;
  std::vector<std::string> names;
  for (const double speed : analysis_->speeds) {
    for (const std::string& name : feature_names_) names.push_back(name + speed_suffix(speed));
  }
  return names;
}

Plan::Plan(const v1::TransformConfig& config)
    : make_job_([request = to_transform_request(config)] { return make_transform_job(request); }),
      pcm_(pcm_of(config)),
      warnings_(warn_of_unused_options(config)) {}

Plan::Plan(const v1::SynthesizeConfig& config) : warnings_(warn_of_unused_options(config)) {
  const Model model = to_model(config.model());
  input_arrays_ = interface_of(model).arrays;
  if (const auto* const sines = std::get_if<SinesModel>(&model);
      sines != nullptr && sines->is_compact)
    input_arrays_ = {InputArray{ArrayInfo{sines->array_name("code"), DataType::kInt32}}};
  std::optional<StretchSpec> stretch;
  if (config.has_stretch()) stretch = to_stretch_spec(config.stretch());
  make_job_ = [model, stretch] { return make_synthesis_job(model, stretch); };
}

void Plan::check() {
  const ForkLock lock;
  make_job_()->check();
  is_checked_ = true;
}

std::unique_ptr<Job> Plan::make_job() const {
  std::unique_ptr<Job> job = make_job_();
  if (is_checked_) job->waive_check();
  job->add_warnings(warnings_);
  return job;
}

}  // namespace spectrail::core
