// The stages of the row plans.
#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/stages.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

// A stage claims its tables, then calls claim_output(), claims its scratch, and calls upload().
class RowBatch {
 public:
  RowBatch(Lane& own_lane, const RaggedBatch& batch, RowSizes sizes)
      : lane(own_lane),
        arena(own_lane.arena),
        row_count(batch.row_count()),
        runs_(arena.table<Run>(batch.runs())),
        output_floats_(row_count * sizes.row + runs_.count * sizes.carry) {}

  void claim_output() { output_ = arena.result(output_floats_); }

  RowArrays upload() const {
    arena.upload();
    return {{arena[runs_], row_count}, arena[arena.input()], arena[output_]};
  }

  template <class Work>
  void run(const Work& work, const char* what) const {
    check(launch(work, lane.stream), what);
  }

  std::span<const float> download() const {
    arena.download_and_wait();
    return arena.downloaded(output_);
  }

  Lane& lane;
  Arena& arena;
  const int64_t row_count;

 private:
  Slot<Run> runs_;
  int64_t output_floats_;
  Slot<float> output_;
};

// Scratch frames and spectra for the batch's rows, with the FFT from one to the other.
class Transform {
 public:
  Transform(const RowBatch& batch, cufftType type, int n_fft)
      : batch_(&batch),
        rows_(padded_row_count(batch.row_count, n_fft)),
        fft_(batch.lane.fft_plans.get(type, n_fft, rows_)),
        frames_(batch.arena.scratch<float>(rows_ * n_fft)),
        spectra_(batch.arena.scratch<float2>(rows_ * (n_fft / 2 + 1))),
        work_(batch.arena.scratch<char>(fft_.work_bytes())) {}

  DeviceArray<float2> spectra() const { return batch_->arena[spectra_]; }

  DeviceArray<float2> of_frames(const RowArrays& arrays, const Framing& framing,
                                Slot<float> window) const {
    const Arena& arena = batch_->arena;
    batch_->run(CutFrames{.rows = arrays.rows,
                          .framing = framing,
                          .samples = arrays.input,
                          .window = arena[window],
                          .frames = arena[frames_]},
                "launching cut_frames");
    fft_.run(arena[frames_], spectra(), arena[work_]);
    return spectra();
  }

  DeviceArray<float> invert() const {
    const Arena& arena = batch_->arena;
    fft_.run(spectra(), arena[frames_], arena[work_]);
    return arena[frames_];
  }

 private:
  const RowBatch* batch_;
  int64_t rows_;
  FftPlan fft_;
  Slot<float> frames_;
  Slot<float2> spectra_;
  Slot<char> work_;
};

void queue(RowBatch& batch, const PeakPlan& plan) {
  Arena& arena = batch.arena;
  const auto window = arena.table<float>(plan.window);
  const auto emphasis = arena.table<float>(plan.emphasis);
  batch.claim_output();
  const Transform fft(batch, CUFFT_R2C, plan.framing.n_fft);
  const auto keys = arena.scratch<int32_t>(batch.row_count * plan.framing.bin_count());
  const RowArrays arrays = batch.upload();
  batch.run(PickPeaks{arrays, plan.rule, fft.of_frames(arrays, plan.framing, window),
                      arena[emphasis], arena[keys]},
            "launching pick_peaks");
}

void queue(RowBatch& batch, const LinkPlan& plan) {
  batch.claim_output();
  batch.run(LinkPeaks{batch.upload(), plan.rule}, "launching link_peaks");
}

void queue(RowBatch& batch, const OscillatorPlan& plan) {
  batch.claim_output();
  batch.run(RunOscillators{batch.upload(), plan}, "launching run_oscillators");
}

// draw(arrays, spectra) launches the kernel that makes the spectra.
template <class Draw>
void render(RowBatch& batch, const OverlapAddPlan& plan, Draw draw) {
  const auto window = batch.arena.table<float>(plan.window);
  batch.claim_output();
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

void queue(RowBatch& batch, const PeriodPlan& plan) {
  Arena& arena = batch.arena;
  const auto window = arena.table<float>(plan.window);
  const auto bands = arena.table<MelBand>(plan.bands.bands);
  const auto weights = arena.table<float>(plan.bands.weights);
  const auto shares = arena.table<BinShares>(plan.shares);
  const auto taper = arena.table<float>(plan.taper);
  const auto lags = arena.table<LagWeights>(plan.lags);
  batch.claim_output();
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
  batch.claim_output();
  const auto workspace = arena.scratch<double>(batch.row_count * rule.workspace_size());
  const auto chain =
      arena.scratch<double>(rule.order > kSectionsInAPass ? batch.row_count * rule.length : 0);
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
  batch.claim_output();
  const Transform fft(batch, CUFFT_R2C, plan.framing.n_fft);
  const auto cepstra = arena.scratch<float>(batch.row_count * lifter.count);
  const RowArrays arrays = batch.upload();
  batch.run(SmoothSpectra{arrays, plan.min_power, fft.of_frames(arrays, plan.framing, window),
                          arena[cosines], arena[widths], arena[lifter], arena[cepstra]},
            "launching smooth_spectra");
}

}  // namespace

std::span<const float> compute_rows(Lane& lane, const RowPlan& plan, const RaggedBatch& batch) {
  RowBatch rows(lane, batch, sizes_of(plan));
  std::visit([&](const auto& kind) { queue(rows, kind); }, plan);
  return rows.download();
}

}  // namespace spectrail::cuda
