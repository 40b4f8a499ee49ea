// The stages of partials, pitch and envelopes.
#include "kernels/cuda/stages.h"

namespace spectrail::cuda {
namespace {

void pick_peaks(const StageBatch& batch, const PeakPlan& plan, int lead, int choice) {
  const Transform fft(batch, plan.framing.n_fft);
  const auto keys = batch.scratch<int32_t>(batch.row_count() * plan.framing.bin_count());
  batch.run(PickPeaks{batch.arrays, plan.rule, fft.of_frames(plan.framing, plan.window, lead),
                      batch.table(plan.emphasis), keys, choice},
            "launching pick_peaks");
}

}  // namespace

void queue(const StageBatch& batch, const PeakPlan& plan) {
  pick_peaks(batch, plan, 0, PickPeaks::kAllRows);
}

// The host would have to wait to learn which frames take which length, so all are transformed at
// each.
void queue(const StageBatch& batch, const AdaptivePeakPlan& plan) {
  const int64_t mark = batch.lane.arena.mark();
  for (int choice = 0; const PeakPlan& own : plan.plans) {
    pick_peaks(batch, own, plan.lead_of(own), choice++);
    batch.lane.arena.go_back_to(mark);
  }
}

void queue(const StageBatch& batch, const LinkPlan& plan) {
  batch.run(LinkPeaks{batch.arrays, plan.rule}, "launching link_peaks");
}

void queue(const StageBatch& batch, const OscillatorPlan& plan) {
  batch.run(RunOscillators{batch.arrays, plan}, "launching run_oscillators");
}

void queue(const StageBatch& batch, const LobePlan& plan) {
  const Transform fft(batch, plan.inverse.framing.n_fft);
  batch.run(DrawLobes{batch.arrays, plan.inverse.framing, plan.slot_count, plan.bins_per_hz,
                      batch.table(plan.lobes), fft.spectra},
            "launching draw_lobes");
  overlap_add(batch, plan.inverse, fft);
}

void queue(const StageBatch& batch, const NoisePlan& plan) {
  const Transform fft(batch, plan.inverse.framing.n_fft);
  batch.run(DrawNoise{batch.arrays, plan.inverse.framing, plan.band_count, batch.table(plan.shares),
                      fft.spectra},
            "launching draw_noise");
  overlap_add(batch, plan.inverse, fft);
}

void queue(const StageBatch& batch, const ReshapePlan& plan) {
  const Reshaping of{batch.arrays, plan.rule, plan.inverse.framing};
  const Transform forward(batch, of.framing.n_fft);
  const Transform inverse(batch, of.framing.n_fft);
  batch.run(WindowRows{of, batch.table(plan.window), forward.frames}, "launching window_rows");
  batch.run(ReshapeSpectra{of, forward.forward(), inverse.spectra}, "launching reshape_spectra");
  overlap_add(batch, plan.inverse, inverse);
}

void queue(const StageBatch& batch, const PeriodPlan& plan) {
  const Transform forward(batch, plan.framing.n_fft);
  const Transform inverse(batch, plan.lag_fft_size);
  batch.run(WhitenSpectra{batch.arrays, plan.framing.bin_count(), plan.lag_fft_size / 2 + 1,
                          forward.of_frames(plan.framing, plan.window),
                          batch.table(plan.bands.bands), batch.table(plan.bands.weights),
                          batch.table(plan.shares), batch.table(plan.taper), inverse.spectra},
            "launching whiten_spectra");
  batch.run(PickPeriods{batch.arrays, plan.lag_fft_size, plan.lag_rate_hz, plan.first_lag,
                        batch.table(plan.lags), inverse.invert()},
            "launching pick_periods");
}

void queue(const StageBatch& batch, const PredictionPlan& plan) {
  constexpr int kSectionsInAPass = 32;
  const PredictionRule& rule = plan.rule;
  const Prediction of{batch.arrays,
                      rule,
                      plan.framing.hop,
                      plan.sizes().row,
                      batch.table(plan.window),
                      batch.scratch<double>(batch.row_count() * rule.workspace_size())};
  const auto chain = batch.scratch<double>(
      rule.order > kSectionsInAPass ? 2 * batch.row_count() * rule.length : 0);
  batch.run(CorrelateFrames{of, chain}, "launching correlate_frames");
  batch.run(SolvePredictors{of}, "launching solve_predictors");
  batch.run(DrawEnvelopes{of, batch.table(plan.turns), batch.table(plan.scales)},
            "launching draw_envelopes");
}

void queue(const StageBatch& batch, const CepstrumPlan& plan) {
  const Transform fft(batch, plan.framing.n_fft);
  const auto cepstra = batch.scratch<float>(batch.row_count() * std::ssize(plan.lifter));
  batch.run(SmoothSpectra{batch.arrays, plan.min_power, plan.rounds,
                          fft.of_frames(plan.framing, plan.window), batch.table(plan.cosines),
                          batch.table(plan.widths), batch.table(plan.lifter), cepstra},
            "launching smooth_spectra");
}

}  // namespace spectrail::cuda
