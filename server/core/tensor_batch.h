// The analysis of clips that lie in a back end's memory, into tensors that lie there too. Nothing
// comes back to the host, so it need not wait for the back end.
#pragma once

#include <string>
#include <vector>

#include "kernels/formulas/maps/tensors.h"
#include "server/core/jobs/analysis_job.h"

namespace spectrail::core {

struct TensorClip {
  maps::TensorClip samples;
  int64_t sample_count;
};

// A feature of all clips, as (clips, row_count, ...).
struct FeatureTensor {
  ArrayInfo array;
  int64_t row_count;  // of the longest clip
  float* data = nullptr;
};

struct TensorClipReport {
  int sample_rate_hz = 0;
  std::vector<int64_t> row_counts;  // of each feature
  Report report;
};

// Throws Error for what the request cannot do with such clips. The caller then sets each `data`.
std::vector<FeatureTensor> plan_feature_tensors(const AnalysisRequest& request,
                                                int64_t most_samples);

// The request's PCM format gives the clips' rate and channels. Rows past a clip's last are left as
// they are. A clip with a sample that other calls refuse gets NaN in all of its rows.
std::vector<TensorClipReport> analyze_tensor_clips(const AnalysisRequest& request,
                                                   std::span<const TensorClip> clips,
                                                   std::span<const FeatureTensor> features,
                                                   Backend& backend);

}  // namespace spectrail::core
