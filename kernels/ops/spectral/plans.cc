#include "kernels/ops/spectral/plans.h"

#include <numbers>

#include "kernels/design/dct.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

using std::numbers::ln10;

double decibels_per_neper(const SpectralParams& params) {
  return (params.magnitude ? 20 : 10) / ln10;
}

double log_gain(const SpectralParams& params) {
  switch (params.log.scale) {
    case LogScale::kDecibel:
      return decibels_per_neper(params);
    case LogScale::kLog10:
      return 1 / ln10;
    case LogScale::kWhisper:
      return 1 / (4 * ln10);
    case LogScale::kNatural:
      break;
  }
  return 1;
}

SpectralPlan make_frames_plan(const SpectralRequest& request) {
  const SpectralParams& params = request.params;
  const Framing& framing = params.stft.framing;
  const int bands = params.mel.band_count;
  const PerFeature<int> widths{2 * framing.bin_count(), framing.bin_count(), bands, bands,
                               params.mfcc.term_count};
  SpectralPlan plan;
  for (const SpectralFeature feature : kSpectralFeatures) {
    plan.row_floats[feature] = request.wanted[feature] ? widths[feature] : 0;
  }
  plan.framing = framing;
  const std::vector<double> window = make_window(params.stft);
  plan.window.assign(window.begin(), window.end());
  plan.conditioning = params.conditioning;
  plan.magnitude = params.magnitude;
  plan.power_offset = static_cast<float>(params.power_offset);
  if (plan.reaches(kMel))
    plan.mel = make_mel_bank(params.mel, params.sample_rate_hz, framing.n_fft, params.magnitude);
  plan.log = {static_cast<float>(params.log.min_input), static_cast<float>(log_gain(params)),
              params.log.scale == LogScale::kWhisper ? 1.0F : 0.0F,
              static_cast<float>(params.log.input_offset)};
  plan.energy_log = {static_cast<float>(std::max(params.log.min_input, params.log.energy_floor)),
                     plan.log.gain, plan.log.offset};
  if (plan.wants(kMfcc)) {
    plan.dct = make_dct(params.mfcc.term_count, bands, params.mfcc.lifter);
    plan.energy_in_mfcc = params.mfcc.use_energy;
  }
  return plan;
}

// A frame's energy comes as its first MFCC.
SpectralRequest with_energy(SpectralRequest request) {
  if (!request.has_energy_column()) return request;
  SpectralParams& params = request.params;
  require(params.log.top_db == 0, option::log::kEnergyColumn,
          "energy_column cannot go with a top_db floor");
  require(!request.wanted[kMfcc] || params.mfcc.use_energy, option::log::kEnergyColumn,
          "beside energy_column, MFCCs need use_energy");
  if (!std::exchange(request.wanted[kMfcc], true))
    params.mfcc = {.term_count = 1, .use_energy = true};
  return request;
}

}  // namespace

float floor_depth(const SpectralParams& params, double top_db) {
  return static_cast<float>(top_db / decibels_per_neper(params) * log_gain(params));
}

SpectralPlans make_spectral_plans(const SpectralRequest& request) {
  const SpectralParams& params = request.params;
  validate(params);
  SpectralPlan frames = make_frames_plan(with_energy(request));
  const bool floors_log_mel = request.wanted[kLogMel] && params.log.top_db > 0;
  const bool floors_mfcc = request.wanted[kMfcc] && params.mfcc_top_db() > 0;
  SpectralPlans plans{std::move(frames)};
  if (!floors_log_mel && !floors_mfcc) return plans;

  if (floors_log_mel) plans.log_mel_depth = floor_depth(params, params.log.top_db);
  if (floors_mfcc) {
    require(!params.mfcc.use_energy, option::mfcc::kUseEnergy,
            "MFCCs cannot have both use_energy and a top_db floor");
    plans.floored_mfcc = {params.mel.band_count, floor_depth(params, params.mfcc_top_db()),
                          std::exchange(plans.frames.dct, {})};
    plans.frames.row_floats[kMfcc] = 0;
  }
  plans.frames.row_floats[kLogMel] = params.mel.band_count;
  plans.frames.wants_maxima = true;
  return plans;
}

ArrayInfo spectral_array(SpectralFeature feature, int floats_per_channel, Channels channels) {
  const bool complex = feature == kStft;
  return {std::string(kSpectralFeatureNames[feature]),
          complex ? DataType::kComplex64 : DataType::kFloat32,
          channels.row_shape({floats_per_channel / (complex ? 2 : 1)})};
}

}  // namespace spectrail
