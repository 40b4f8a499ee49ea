#include "kernels/ops/spectral/descriptors.h"

#include <cmath>

#include "kernels/formulas/maps/all.h"
#include "kernels/ops/spectral/analysis.h"
#include "kernels/ops/spectral/padded_frames.h"

namespace spectrail {

void validate(const DescriptorSpec& spec) {
  require_within(option::descriptor::kRollPercent, spec.roll_percent);
  require_within(option::descriptor::kResolutions, spec.resolution_count);
  require_within(option::descriptor::kPcenScale, spec.pcen_scale);
  require_within(option::descriptor::kPcenTimeConstantS, spec.pcen_time_constant_s);
  require_within(option::descriptor::kPcenGain, spec.pcen_gain);
  require_within(option::descriptor::kPcenBias, spec.pcen_bias);
  require_within(option::descriptor::kPcenPower, spec.pcen_power);
  require_within(option::descriptor::kPcenEps, spec.pcen_eps);
}

RingBuffer& describe_shape(Flow& flow, SpectralParams params, const DescriptorSpec& spec,
                           bool wants_flatness) {
  params = params.with_plain_bins();
  params.magnitude = true;
  const Framing& framing = params.stft.framing;
  RingBuffer& levels = analyze_frames(flow, params, kSpectrogram);
  const maps::DescribeShape describe{
      static_cast<float>(static_cast<double>(params.sample_rate_hz) / framing.n_fft),
      static_cast<float>(spec.roll_percent), wants_flatness};
  return flow.map(count_of(levels, framing.bin_count()), {rows_of(levels, framing.bin_count())},
                  kShapeNames.size(), describe);
}

Outlet measure_rms(Flow& flow, const Framing& framing) {
  RingBuffer& rms = flow.map(FrameGrid{framing}.count(flow.input), {padded_frames(flow, framing)},
                             1, maps::RootMeanSquare{});
  return scalars(rms);
}

// After Wang, Getreuer, Hughes, Lyon and Saurous.
Outlet normalize_energy(Flow& flow, const SpectralParams& params, const DescriptorSpec& spec) {
  const double frames = spec.pcen_time_constant_s * params.sample_rate_hz / params.stft.framing.hop;
  const maps::NormalizeEnergy normalize{
      static_cast<float>(spec.pcen_scale),
      static_cast<float>(2 / (1 + std::sqrt(1 + 4 * frames * frames))),
      static_cast<float>(spec.pcen_gain),
      static_cast<float>(spec.pcen_bias),
      static_cast<float>(spec.pcen_power),
      static_cast<float>(spec.pcen_eps)};
  const int bands = params.mel.band_count;
  RingBuffer& mel = analyze_frames(flow, params, kMel);
  RingBuffer& rows = flow.map(count_of(mel, bands), {rows_of(mel, bands)}, bands, normalize,
                              {.carry_floats = bands});
  return vectors(rows, bands);
}

void emit_onset_strength(Flows& flows, Channels channels, SpectralParams params,
                         const SpoolFactory& make_spool) {
  Flow& flow = flows[0];
  const float depth = floor_depth(params, std::exchange(params.log.top_db, 0));
  params.log.energy_column = false;
  const int64_t bands = params.mel.band_count;
  const int64_t width = bands * channels.count;
  RingBuffer* levels = &interleave(flow, analyze_frames(flows, params, kLogMel), bands);
  if (depth > 0) {
    levels->spool_with(make_spool);
    levels = &raise_to_floor(flow, *levels, width, maximum_of(flow, *levels), depth);
  }
  // A centred window meets an onset half its length early.
  const Framing& framing = params.stft.framing;
  const int64_t delay = framing.padding == Padding::kNone ? 0 : framing.n_fft / (2 * framing.hop);
  int64_t first = -delay * width;
  emit_channels(flows, channels, [&](Flow& /*channel*/) {
    RingBuffer& rises = flow.map(count_of(*levels, width),
                                 {columns_of(*levels, width, first - width, bands),
                                  columns_of(*levels, width, first, bands)},
                                 1, maps::MeanRise{delay + 1});
    first += bands;
    return std::vector{columns("onset-strength", rises, 1, 0, 0)};
  });
}

}  // namespace spectrail
