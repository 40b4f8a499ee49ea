// From option messages to plain specs. Everything here throws Error for a value that it cannot
// take.
#pragma once

#include "kernels/ops/effects.h"
#include "kernels/ops/features.h"
#include "kernels/ops/models.h"
#include "server/audio/resample/polyphase.h"
#include "spectrail/v1/data.pb.h"
#include "spectrail/v1/transform.pb.h"

namespace spectrail::core {

template <class Repeated>
auto to_vector(const Repeated& values) {
  return std::vector<typename Repeated::value_type>(values.begin(), values.end());
}

// For analysis.
SpectralSpec to_spectral_spec(const v1::StftOptions& options);
SpectralSpec to_spectral_spec(const v1::AnalyzeConfig& config);
BandSpec to_band_spec(const v1::BandOptions& options);
EnvelopeSpec to_envelope_spec(const v1::EnvelopeOptions& options);
AnalysisSpec to_analysis_spec(const v1::AnalyzeConfig& config);
audio::ResampleFilter to_resample_filter(const v1::AudioOptions& options);

// For Griffin-Lim, which is both an effect and a model's synthesis.
SpectralSpec to_invertible_spec(const v1::AnalyzeConfig& analysis);
GriffinLimSpec to_griffin_lim(const v1::AnalyzeConfig& analysis,
                              const v1::GriffinLimOptions& options);

StretchSpec to_stretch_spec(const v1::StretchOptions& options);
Effect to_effect(const v1::TransformConfig& config);
Model to_model(const v1::Model& model);

}  // namespace spectrail::core
