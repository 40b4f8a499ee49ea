// The stages of the row plans.
#include "kernels/cuda/row_batch.h"

namespace spectrail::cuda {
namespace {

void queue(RowBatch& batch, const PeakPlan& plan) {
  Arena& arena = batch.arena;
  const auto window = arena.table<float>(plan.window);
  const auto emphasis = arena.table<float>(plan.emphasis);
  batch.reserve_output();
  const Transform fft(batch, CUFFT_R2C, plan.framing.n_fft);
  const auto keys = arena.scratch<int32_t>(batch.row_count * plan.framing.bin_count());
  const RowArrays arrays = batch.upload();
  batch.run(PickPeaks{arrays, plan.rule, fft.of_frames(arrays, plan.framing, window),
                      arena[emphasis], arena[keys]},
            "launching pick_peaks");
}

void queue(RowBatch& batch, const LinkPlan& plan) {
  batch.reserve_output();
  batch.run(LinkPeaks{batch.upload(), plan.rule}, "launching link_peaks");
}

void queue(RowBatch& batch, const OscillatorPlan& plan) {
  batch.reserve_output();
  batch.run(RunOscillators{batch.upload(), plan}, "launching run_oscillators");
}

// draw(arrays, spectra) launches the kernel that makes the spectra.
template <class Draw>
void render(RowBatch& batch, const OverlapAddPlan& plan, Draw draw) {
  const auto window = batch.arena.table<float>(plan.window);
  batch.reserve_output();
  const Transform fft(batch, CUFFT_C2R, plan.framing.n_fft);
  const RowArrays arrays = batch.upload();
  draw(arrays, fft.spectra());
  batch.run(GatherOverlaps{arrays.rows, plan.framing, plan.fft_offset, arrays.input, fft.invert(),
                           batch.arena[window], arrays.output},
            "launching gather_overlaps");
}

void queue(RowBatch& batch, const LobePlan& plan) {
  const auto lobes = batch.arena.table<float>(plan.lobes);
  render(batch, plan.inverse, [&](const RowArrays& arrays, DeviceArray<float2> spectra) {
    batch.run(DrawLobes{arrays, plan.inverse.framing, plan.slot_count, plan.bins_per_hz,
                        batch.arena[lobes], spectra},
              "launching draw_lobes");
  });
}

void queue(RowBatch& batch, const NoisePlan& plan) {
  const auto shares = batch.arena.table<BinShares>(plan.shares);
  render(batch, plan.inverse, [&](const RowArrays& arrays, DeviceArray<float2> spectra) {
    batch.run(
        DrawNoise{arrays, plan.inverse.framing, plan.band_count, batch.arena[shares], spectra},
        "launching draw_noise");
  });
}

void queue(RowBatch& batch, const ReshapePlan& plan) {
  Arena& arena = batch.arena;
  const Framing& framing = plan.inverse.framing;
  const auto window = arena.table<float>(plan.window);
  const auto synthesis_window = arena.table<float>(plan.inverse.window);
  batch.reserve_output();
  const Transform forward(batch, CUFFT_R2C, framing.n_fft);
  const Transform inverse(batch, CUFFT_C2R, framing.n_fft);
  const RowArrays arrays = batch.upload();
  const Reshaping of{arrays, plan.rule, framing};
  batch.run(WindowRows{of, arena[window], forward.frames()}, "launching window_rows");
  batch.run(ReshapeSpectra{of, forward.forward(), inverse.spectra()}, "launching reshape_spectra");
  batch.run(GatherOverlaps{arrays.rows, framing, 0, arrays.input, inverse.invert(),
                           arena[synthesis_window], arrays.output},
            "launching gather_overlaps");
}

void queue(RowBatch& batch, const PeriodPlan& plan) {
  Arena& arena = batch.arena;
  const auto window = arena.table<float>(plan.window);
  const auto bands = arena.table<MelBand>(plan.bands.bands);
  const auto weights = arena.table<float>(plan.bands.weights);
  const auto shares = arena.table<BinShares>(plan.shares);
  const auto taper = arena.table<float>(plan.taper);
  const auto lags = arena.table<LagWeights>(plan.lags);
  batch.reserve_output();
  const Transform forward(batch, CUFFT_R2C, plan.framing.n_fft);
  const Transform inverse(batch, CUFFT_C2R, plan.lag_fft_size);
  const RowArrays arrays = batch.upload();
  batch.run(WhitenSpectra{arrays, plan.framing.bin_count(), plan.lag_fft_size / 2 + 1,
                          forward.of_frames(arrays, plan.framing, window), arena[bands],
                          arena[weights], arena[shares], arena[taper], inverse.spectra()},
            "launching whiten_spectra");
  batch.run(PickPeriods{arrays, plan.lag_fft_size, plan.lag_rate_hz, plan.first_lag, arena[lags],
                        inverse.invert()},
            "launching pick_periods");
}

void queue(RowBatch& batch, const PredictionPlan& plan) {
  constexpr int kSectionsInAPass = 32;
  Arena& arena = batch.arena;
  const PredictionRule& rule = plan.rule;
  const auto window = arena.table<float>(plan.window);
  const auto turns = arena.table<double>(plan.turns);
  const auto scales = arena.table<float>(plan.scales);
  batch.reserve_output();
  const auto workspace = arena.scratch<double>(batch.row_count * rule.workspace_size());
  const auto chain =
      arena.scratch<double>(rule.order > kSectionsInAPass ? 2 * batch.row_count * rule.length : 0);
  const Prediction of{batch.upload(),   rule,          plan.framing.hop,
                      plan.sizes().row, arena[window], arena[workspace]};
  batch.run(CorrelateFrames{of, arena[chain]}, "launching correlate_frames");
  batch.run(SolvePredictors{of}, "launching solve_predictors");
  batch.run(DrawEnvelopes{of, arena[turns], arena[scales]}, "launching draw_envelopes");
}

void queue(RowBatch& batch, const CepstrumPlan& plan) {
  Arena& arena = batch.arena;
  const auto window = arena.table<float>(plan.window);
  const auto cosines = arena.table<float>(plan.cosines);
  const auto widths = arena.table<float>(plan.widths);
  const auto lifter = arena.table<float>(plan.lifter);
  batch.reserve_output();
  const Transform fft(batch, CUFFT_R2C, plan.framing.n_fft);
  const auto cepstra = arena.scratch<float>(batch.row_count * lifter.count);
  const RowArrays arrays = batch.upload();
  batch.run(SmoothSpectra{arrays, plan.min_power, plan.rounds,
                          fft.of_frames(arrays, plan.framing, window), arena[cosines],
                          arena[widths], arena[lifter], arena[cepstra]},
            "launching smooth_spectra");
}

}  // namespace

std::span<const float> compute_rows(Lane& lane, const RowPlan& plan, const RaggedBatch& batch) {
  RowBatch rows(lane, batch, sizes_of(plan));
  std::visit([&](const auto& kind) { queue(rows, kind); }, plan);
  return rows.download();
}

}  // namespace spectrail::cuda
