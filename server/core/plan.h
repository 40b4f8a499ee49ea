#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/core/jobs/analysis_job.h"
#include "spectrail/v1/data.pb.h"
#include "spectrail/v1/transform.pb.h"

namespace spectrail::core {

// A call's options, read once for any number of inputs. Its const methods are thread-safe.
class Plan {
 public:
  // These are quick, and throw Error for a value that they cannot take.
  explicit Plan(const v1::AnalyzeConfig& config);
  explicit Plan(const v1::TransformConfig& config);
  explicit Plan(const v1::SynthesizeConfig& config);

  // Throws Error for what no input could make right. That may take as long as designing a filter
  // bank, and each job does it for itself until this has been called.
  void check();

  std::unique_ptr<Job> make_job() const;

  // Unless the input is an encoded file or a model.
  const std::optional<audio::PcmFormat>& pcm() const { return pcm_; }
  // Of a model.
  const std::vector<InputArray>& input_arrays() const { return input_arrays_; }
  // These two are only of an analysis. The names are of its features, as its results have them.
  const AnalysisRequest& analysis() const { return *analysis_; }
  std::vector<std::string> result_names() const;
  // About the options. Each job starts with them.
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  std::shared_ptr<const AnalysisRequest> analysis_;
  std::vector<std::string> feature_names_;
  std::function<std::unique_ptr<Job>()> make_job_;
  std::optional<audio::PcmFormat> pcm_;
  std::vector<InputArray> input_arrays_;
  std::vector<std::string> warnings_;
  bool is_checked_ = false;
};

}  // namespace spectrail::core
