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

SpectralSpec to_spectral_spec(const v1::StftOptions& options);
SpectralSpec to_spectral_spec(const v1::AnalyzeConfig& config);
BandSpec to_band_spec(const v1::BandOptions& options);
AnalysisSpec to_analysis_spec(const v1::AnalyzeConfig& config);
StretchSpec to_stretch_spec(const v1::StretchOptions& options);
audio::ResampleFilter to_resample_filter(const v1::AudioOptions& options);
Effect to_effect(const v1::TransformConfig& config);
Model to_model(const v1::Model& model);

}  // namespace spectrail::core
