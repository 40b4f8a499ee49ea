// The stages whose frames lie unevenly.
#include "kernels/cuda/row_batch.h"
#include "kernels/cuda/stretch_kernels.h"

namespace spectrail::cuda {

void queue(RowBatch& batch, const VocoderPlan& plan) {
  Arena& arena = batch.arena;
  const VocoderRule& rule = plan.rule;
  const auto windows = arena.table<float>(plan.windows);
  const auto folds = arena.table<float>(plan.folds);
  const auto fade = arena.table<float>(plan.fade);
  const auto band_ends = arena.table<int>(plan.band_ends);
  const auto ranges = arena.table<MelBand>(plan.ranges);
  const auto shares = arena.table<float>(plan.shares);
  batch.reserve_output();
  std::vector<Transform> forwards;
  forwards.reserve(rule.layer_count);
  for (int l = 0; l < rule.layer_count; ++l) {
    forwards.emplace_back(batch, CUFFT_R2C, rule.layers[l].size, rule.channel_count);
  }
  const Transform inverse(batch, CUFFT_C2R, rule.layers[0].size, rule.channel_count);
  const int64_t bin_count = batch.row_count * rule.bin_total();
  const auto bins = arena.scratch<float2>(bin_count * rule.channel_count);
  const auto sums = arena.scratch<float2>(bin_count * rule.channel_count);
  const auto powers = arena.scratch<float>(bin_count);
  const auto rotations = arena.scratch<float2>(bin_count);
  const auto blurs = arena.scratch<float>(batch.row_count * kMaxLayers * kVocoderBands);
  const auto totals = arena.scratch<float>(batch.row_count);

  const Vocoding of{batch.upload(),   rule,         rule.bin_total(),
                    arena[bins],      arena[sums],  arena[powers],
                    arena[rotations], arena[blurs], arena[totals]};
  for (int l = 0; l < rule.layer_count; ++l) {
    const Layer& layer = rule.layers[l];
    batch.run(CutLayer{of, l, layer, arena[windows], forwards[l].frames()}, "launching cut_layer");
    batch.run(GatherLayer{of, l, layer, forwards[l].forward()}, "launching gather_layer");
    batch.run(SumRegions{of, layer}, "launching sum_regions");
    batch.run(FindRotations{of, l, layer, arena[band_ends]}, "launching find_rotations");
  }
  batch.run(AccumulatePhases{of, arena[ranges], arena[shares]}, "launching accumulate_phases");
  batch.run(RotateBins{of}, "launching rotate_bins");
  batch.run(FoldLayers{of, arena[folds], inverse.spectra()}, "launching fold_layers");
  batch.run(JoinHops{of, inverse.invert(), arena[fade]}, "launching join_hops");
}

void queue(RowBatch& batch, const SolaPlan& plan) {
  batch.reserve_output();
  batch.run(SplicePieces{batch.upload(), plan.rule}, "launching splice_pieces");
}

void queue(RowBatch& batch, const SincPlan& plan) {
  const auto taps = batch.arena.table<float>(plan.taps);
  batch.reserve_output();
  batch.run(Interpolate{batch.upload(), plan.rule, batch.arena[taps]}, "launching interpolate");
}

}  // namespace spectrail::cuda
