// The stages whose frames lie unevenly.
#include "kernels/cuda/stages.h"
#include "kernels/cuda/stretch_kernels.h"

namespace spectrail::cuda {

void queue(const StageBatch& batch, const VocoderPlan& plan) {
  const VocoderRule& rule = plan.rule;
  const int64_t bin_count = batch.row_count() * rule.bin_total();
  const Vocoding of{batch.arrays,
                    rule,
                    rule.bin_total(),
                    batch.scratch<float2>(bin_count * rule.channel_count),
                    batch.scratch<float>(bin_count),
                    batch.scratch<float2>(bin_count)};
  const int64_t mark = batch.lane.arena.mark();
  for (int l = 0; l < rule.layer_count; ++l) {
    const Layer& layer = rule.layers[l];
    const Transform fft(batch, layer.size, rule.channel_count);
    batch.run(CutLayer{of, l, layer, batch.table(plan.windows), fft.frames}, "launching cut_layer");
    batch.run(GatherLayer{of, layer, fft.forward()}, "launching gather_layer");
    batch.run(FindRotations{of, layer}, "launching find_rotations");
    batch.lane.arena.go_back_to(mark);
  }
  const Transform fft(batch, rule.layers[0].size, rule.channel_count);
  batch.run(AccumulatePhases{of, batch.table(plan.ranges), batch.table(plan.shares)},
            "launching accumulate_phases");
  batch.run(RotateBins{of}, "launching rotate_bins");
  batch.run(FoldLayers{of, batch.table(plan.folds), fft.spectra}, "launching fold_layers");
  batch.run(JoinHops{of, fft.invert(), batch.table(plan.fade)}, "launching join_hops");
}

void queue(const StageBatch& batch, const SolaPlan& plan) {
  batch.run(SplicePieces{batch.arrays, plan.rule}, "launching splice_pieces");
}

void queue(const StageBatch& batch, const SincPlan& plan) {
  batch.run(Interpolate{batch.arrays, plan.rule, batch.table(plan.taps)}, "launching interpolate");
}

}  // namespace spectrail::cuda
