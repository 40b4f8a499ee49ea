#include "kernels/ops/sines/model.h"

#include <algorithm>

#include "kernels/formulas/link.h"
#include "kernels/ops/sines/noise_frames.h"
#include "kernels/ops/spectral/params.h"

namespace spectrail {
namespace {

constexpr int kMaxPartialHop = 1 << 14;

bool has(const SinesModel& model, SinesPart part) {
  return std::array{true, model.has_noise(), model.has_transients(),
                    model.has_residual}[static_cast<size_t>(part)];
}

void validate_noise(const SinesModel& model) {
  const std::vector<double>& hz = model.noise_hz;
  require_within("the count of noise_hz", std::ssize(hz), 2, kMaxNoisePoints);
  require(hz[0] >= 0 && hz[0] < model.sample_rate_hz / 2.0 && hz.back() <= 1e7,
          "noise_hz must start between 0 Hz and half the sample rate, and be finite");
  const double bin_hz = static_cast<double>(model.sample_rate_hz) / noise_frame_length(model);
  for (size_t i = 1; i < hz.size(); ++i) {
    require(hz[i] - hz[i - 1] >= bin_hz,
            "the noise's frequencies must rise by at least {:.1f} Hz each, but {} Hz follows {} Hz",
            bin_hz, hz[i], hz[i - 1]);
  }
}

void validate_compact(const SinesModel& model) {
  // Bounds the memory of a packet.
  constexpr int64_t kMaxFrameValues = 1 << 15;
  require(model.has_noise() && model.has_phase && !model.has_chirp, option::partial::kCompact,
          "only sn and snt can be compact, and they have phases");
  require(!model.has_residual, option::partial::kCompact,
          "a compact model cannot keep the residual, which is as large as the sound");
  require(
      int64_t{model.channels.count} * (model.slot_count + model.noise_band_count() + model.hop) <=
          kMaxFrameValues,
      option::partial::kCompact,
      "in a compact model, the partials, the noise bands and the hop, times the channels, may be "
      "{} at most",
      kMaxFrameValues);
}

}  // namespace

std::vector<SinesField> fields_of(const SinesModel& model) {
  std::vector<SinesField> fields;
  const auto add = [&](bool present, std::string_view name, int width, bool is_sound = false) {
    if (present) fields.push_back({name, width, is_sound});
  };
  add(model.has_tracks(), "track", model.slot_count);
  add(true, "frequency", model.slot_count);
  add(true, "amplitude", model.slot_count);
  add(model.has_phase, "phase", model.slot_count);
  add(model.has_chirp, "chirp_rate", model.slot_count);
  add(model.has_noise(), "noise", model.noise_band_count());
  add(model.has_transients(), "transientness", 0);
  add(model.has_transients(), "gate", 0);
  add(model.has_transients(), "transients", 0, true);
  add(model.has_residual, "residual", 0, true);
  return fields;
}

void validate(const SinesModel& model) {
  validate_sample_rate(model.sample_rate_hz);
  validate_channel_count(model.channels.count);
  require_within("the partials' hop", model.hop, 1, kMaxPartialHop, option::stft::kHop);
  require_within("the count of partials", model.slot_count, 1, kMaxPartials);
  if (model.sample_count) require_within("length", *model.sample_count, 0, kMaxSampleCount);
  if (model.has_noise()) validate_noise(model);
  if (model.is_compact) validate_compact(model);
  require(model.has_tracks() || (model.has_phase && !model.rendering.ignore_phases),
          "peaks are not linked into tracks, so they need their phases");
  constexpr std::array kNames{"sines", "noise", "transients", "residual; extract can keep it"};
  for (const SinesPart part : model.rendering.parts) {
    require(has(model, part), option::render::kParts, "the model has no {}",
            kNames[static_cast<size_t>(part)]);
  }
}

bool renders(const SinesModel& model, SinesPart part) {
  const std::vector<SinesPart>& parts = model.rendering.parts;
  return parts.empty() ? has(model, part) && part != SinesPart::kResidual
                       : std::ranges::count(parts, part) > 0;
}

}  // namespace spectrail
