// The stages of the STFT, its features and its inverses.
#include <vector>

#include "kernels/cuda/kernels.h"
#include "kernels/cuda/stages.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {

FeatureRows analyze_frames(Lane& lane, const SpectralPlan& plan, const RaggedBatch& batch) {
  Arena& arena = lane.arena;
  const Framing& framing = plan.framing;
  const int64_t row_count = batch.row_count();
  const int64_t fft_rows = padded_row_count(row_count, framing.n_fft);
  const int bins = framing.bin_count();
  const int bands = static_cast<int>(plan.mel.bands.size());

  const auto runs = arena.table<Run>(batch.runs());
  const auto window = arena.table<float>(plan.window);
  const auto mel_bands = arena.table<MelBand>(plan.mel.bands);
  const auto mel_weights = arena.table<float>(plan.mel.weights);
  const auto dct = arena.table<float>(plan.dct);

  const auto maxima = arena.result(plan.wants_maxima ? runs.count : 0);
  PerFeature<Slot<float>> results;
  for (const SpectralFeature feature : {kSpectrogram, kMel, kLogMel, kMfcc}) {
    results[feature] = arena.result(row_count * plan.row_floats[feature]);
  }
  // cuFFT writes the STFT straight into the download, and its padding rows fall beyond the end.
  const auto spectra = plan.wants(kStft) ? arena.result<float2>(row_count * bins, fft_rows * bins)
                                         : arena.scratch<float2>(fft_rows * bins);
  const auto frames = arena.scratch<float>(fft_rows * framing.n_fft);
  const auto energies = arena.scratch<float>(plan.energy_in_mfcc ? row_count : 0);
  const bool only_dct_wants_log_mel = plan.wants(kMfcc) && !plan.wants(kLogMel);
  const auto log_mel =
      only_dct_wants_log_mel ? arena.scratch<float>(row_count * bands) : results[kLogMel];
  const FftPlan& fft = lane.fft_plans.get(CUFFT_R2C, framing.n_fft, fft_rows);
  const auto fft_work = arena.scratch<char>(fft.work_bytes());

  arena.upload();
  const Rows rows{arena[runs], row_count};
  check(launch(CutFrames{.rows = rows,
                         .framing = framing,
                         .conditioning = plan.conditioning,
                         .samples = arena[arena.input()],
                         .window = arena[window],
                         .frames = arena[frames],
                         .energies = arena[energies],
                         .maxima = arena[maxima]},
               lane.stream),
        "launching cut_frames");
  fft.run(arena[frames], arena[spectra], arena[fft_work]);
  if (plan.reaches(kSpectrogram)) {
    check(launch(ReduceSpectra{.rows = rows,
                               .bin_count = bins,
                               .magnitude = plan.magnitude,
                               .log = plan.log,
                               .spectra = arena[spectra],
                               .bands = arena[mel_bands],
                               .weights = arena[mel_weights],
                               .spectrogram = arena[results[kSpectrogram]],
                               .mel = arena[results[kMel]],
                               .log_mel = arena[log_mel],
                               .maxima = arena[maxima]},
                 lane.stream),
          "launching reduce_spectra");
  }
  if (plan.wants(kMfcc)) {
    check(launch(FloorAndDct{.rows = rows,
                             .band_count = bands,
                             .log_mel = arena[log_mel],
                             .dct = arena[dct],
                             .energies = arena[energies],
                             .log = plan.log,
                             .mfcc = arena[results[kMfcc]]},
                 lane.stream),
          "launching floor_and_dct");
  }
  arena.download_and_wait();

  FeatureRows output{.maxima = arena.downloaded(maxima)};
  for (const SpectralFeature feature : kSpectralFeatures)
    output.rows[feature] = arena.downloaded(results[feature]);
  output.rows[kStft] = arena.downloaded(spectra, row_count * plan.row_floats[kStft]);
  return output;
}

FeatureRows floor_log_mel(Lane& lane, const FloorPlan& plan, const RaggedBatch& batch,
                          std::span<const float> clip_maxima) {
  Arena& arena = lane.arena;
  const auto runs = arena.table<Run>(batch.runs());
  const auto maxima = arena.table(clip_maxima);
  const auto dct = arena.table<float>(plan.dct);
  const auto floored = arena.result(batch.row_count() * plan.row_floats[kLogMel]);
  const auto mfcc = arena.result(batch.row_count() * plan.row_floats[kMfcc]);

  arena.upload();
  check(launch(FloorAndDct{.rows = {arena[runs], batch.row_count()},
                           .band_count = plan.band_count,
                           .log_mel = arena[arena.input()],
                           .clip_maxima = arena[maxima],
                           .log_mel_depth = plan.log_mel_depth,
                           .mfcc_depth = plan.mfcc_depth,
                           .dct = arena[dct],
                           .floored = arena[floored],
                           .mfcc = arena[mfcc]},
               lane.stream),
        "launching floor_and_dct");
  arena.download_and_wait();

  FeatureRows output;
  output.rows[kLogMel] = arena.downloaded(floored);
  output.rows[kMfcc] = arena.downloaded(mfcc);
  return output;
}

std::span<const float> overlap_add(Lane& lane, const OverlapAddPlan& plan,
                                   const RaggedBatch& batch) {
  Arena& arena = lane.arena;
  const Framing& framing = plan.framing;
  const int64_t fft_rows = padded_row_count(batch.row_count(), framing.n_fft);

  const auto runs = arena.table<Run>(batch.runs());
  const auto window = arena.table<float>(plan.window);
  const auto sums = arena.result(framing.sums_offset(runs.count, batch.row_count()));
  const auto spectra = arena.scratch<float2>(fft_rows * framing.bin_count());
  const auto frames = arena.scratch<float>(fft_rows * framing.n_fft);
  const FftPlan& fft = lane.fft_plans.get(CUFFT_C2R, framing.n_fft, fft_rows);
  const auto fft_work = arena.scratch<char>(fft.work_bytes());

  arena.upload();
  const Rows rows{arena[runs], batch.row_count()};
  check(launch(PackSpectra{rows, framing, arena[arena.input()], arena[spectra]}, lane.stream),
        "launching pack_spectra");
  fft.run(arena[spectra], arena[frames], arena[fft_work]);
  check(launch(GatherOverlaps{rows, framing, plan.fft_offset, arena[arena.input()], arena[frames],
                              arena[window], arena[sums]},
               lane.stream),
        "launching gather_overlaps");
  arena.download_and_wait();
  return arena.downloaded(sums);
}

// Every round runs on the device, between one upload and one download.
std::span<const float> griffin_lim(Lane& lane, const GriffinLimPlan& plan, const RaggedBatch& batch,
                                   std::span<const ClipPlace> places) {
  Arena& arena = lane.arena;
  const Framing& framing = plan.framing;
  const int64_t row_count = batch.row_count();
  std::vector<Run> in_signals = batch.runs();
  for (int64_t r = 0; Run & run : in_signals)
    run.input_offset = framing.sums_offset(r++, run.first_row);

  const auto runs = arena.table<Run>(batch.runs());
  const auto signal_runs = arena.table<Run>(in_signals);
  const auto clip_places = arena.table(places);
  const auto window = arena.table<float>(plan.window);
  const auto mel_bands = arena.table<MelBand>(plan.mel.bands);
  const auto mel_weights = arena.table<float>(plan.mel.weights);
  const auto shares = arena.table<BinShares>(plan.shares);
  const auto signals = arena.result(framing.sums_offset(runs.count, row_count));
  const auto sums = arena.scratch<float>(signals.count);
  const auto reached = arena.scratch<float>(signals.count);
  const auto mel = arena.scratch<float>(row_count * mel_bands.count);
  const RoundTrip fft(lane, framing.n_fft, padded_row_count(row_count, framing.n_fft));

  arena.upload();
  const Rows rows{arena[runs], row_count};
  const DeviceArray<const float> input = arena[arena.input()];
  CutFrames cut{.rows = rows,
                .framing = framing,
                .samples = input,
                .window = arena[window],
                .frames = fft.frames()};
  for (int round = 0; round <= plan.rounds; ++round) {
    check(launch(cut, lane.stream), "launching cut_frames");
    fft.forward();
    if (mel.count > 0) {
      check(launch(ReduceSpectra{.rows = rows,
                                 .bin_count = framing.bin_count(),
                                 .magnitude = plan.magnitude,
                                 .spectra = fft.spectra(),
                                 .bands = arena[mel_bands],
                                 .weights = arena[mel_weights],
                                 .mel = arena[mel]},
                   lane.stream),
            "launching reduce_spectra");
    }
    check(launch(ProjectSpectra{rows, framing, plan.row_floats(), plan.magnitude, input,
                                arena[shares], arena[mel], fft.spectra()},
                 lane.stream),
          "launching project_spectra");
    fft.inverse();
    check(launch(GatherOverlaps{rows,
                                framing,
                                framing.window_offset_in_fft(),
                                {},
                                fft.frames(),
                                arena[window],
                                arena[sums]},
                 lane.stream),
          "launching gather_overlaps");
    check(launch(AdvanceSignals{rows, framing, plan.stride(round), round == 0, input,
                                arena[clip_places], arena[sums], arena[reached], arena[signals]},
                 lane.stream),
          "launching advance_signals");
    cut.rows.runs = arena[signal_runs];
    cut.samples = arena[signals];
  }
  arena.download_and_wait();
  return arena.downloaded(signals);
}

}  // namespace spectrail::cuda
