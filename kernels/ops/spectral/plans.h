#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "kernels/backend/plans.h"
#include "kernels/ops/results.h"
#include "kernels/ops/spectral/params.h"

namespace spectrail {

inline constexpr PerFeature<std::string_view> kSpectralFeatureNames{"stft", "spectrogram", "mel",
                                                                    "logmel", "mfcc"};

struct SpectralRequest {
  SpectralParams params;
  PerFeature<bool> wanted{};

  bool operator==(const SpectralRequest&) const = default;
  bool has_energy_column() const { return wanted[kLogMel] && params.log.energy_column; }
};

// Features with a floor under the clip's maximum come from a second pass over the log-mel rows.
struct SpectralPlans {
  SpectralPlan frames;
  std::optional<float> log_mel_depth;
  std::optional<FloorPlan> floored_mfcc;
};

// In the units of the log-mel values.
float floor_depth(const SpectralParams& params, double top_db);

// Throws Error for parameters that are out of range or do not go together.
SpectralPlans make_spectral_plans(const SpectralRequest& request);

ArrayInfo spectral_array(SpectralFeature feature, int floats_per_channel, Channels channels);

}  // namespace spectrail
