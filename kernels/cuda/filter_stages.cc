// The stages of the filter bank, of fast convolution and of resampling.
#include "kernels/cuda/stages.h"

namespace spectrail::cuda {
namespace {

BandFrames lay_out(const StageBatch& batch, const BandPlan& plan,
                   DeviceArray<const BandFilter> filters) {
  const int64_t padded_count = padded_row_count(batch.row_count(), plan.n_fft);
  return {.rows = batch.arrays.rows,
          .padded_count = padded_count,
          .n_fft = plan.n_fft,
          .hop = plan.hop,
          .sample_floats = plan.sample_floats(),
          .row_points = plan.row_points,
          .frame_points = plan.frame_points,
          .slots = batch.table(plan.slots),
          .filters = filters,
          .skirts = batch.table(plan.skirts),
          .turns = batch.table(plan.turns),
          .spectra = batch.scratch<float2>(padded_count * plan.n_fft),
          .stack = batch.scratch<float2>(padded_count * plan.frame_points)};
}

void transform(const StageBatch& batch, float2* rows, int size, int64_t count, int direction) {
  Lane& lane = batch.lane;
  const FftPlan plan = lane.fft_plans.get(CUFFT_C2C, size, count);
  const int64_t mark = lane.arena.mark();
  lane.later(
      [=, work = batch.scratch<char>(plan.work_bytes())] { plan.run(rows, direction, work); });
  lane.arena.go_back_to(mark);
}

// One call for all bands of a size, from every file.
void transform_bands(const StageBatch& batch, const BandPlan& plan, const BandFrames& frames,
                     int direction) {
  for (const BandGroup& group : plan.groups) {
    transform(batch, frames.stack.data + frames.padded_count * group.offset, group.size,
              frames.padded_count * group.band_count, direction);
  }
}

}  // namespace

void queue(const StageBatch& batch, const BandAnalysisPlan& plan) {
  const BandFrames frames = lay_out(batch, plan, batch.settings_as<BandFilter>());
  const DeviceArray<float> rows = batch.arrays.output;
  batch.run(LoadBandFrames{frames, batch.arrays.input}, "launching load_band_frames");
  transform(batch, frames.spectra.data, plan.n_fft, frames.padded_count, CUFFT_FORWARD);
  batch.run(FoldBands{frames}, "launching fold_bands");
  transform_bands(batch, plan, frames, CUFFT_INVERSE);
  batch.run(StoreBandRows{frames, {reinterpret_cast<float2*>(rows.data), rows.size / 2}},
            "launching store_band_rows");
}

void queue(const StageBatch& batch, const BandSynthesisPlan& plan) {
  const BandFrames frames = lay_out(batch, plan, batch.table(plan.filters));
  batch.run(LoadBandRows{frames, batch.arrays.input}, "launching load_band_rows");
  transform_bands(batch, plan, frames, CUFFT_FORWARD);
  batch.run(MergeBands{frames}, "launching merge_bands");
  transform(batch, frames.spectra.data, plan.n_fft, frames.padded_count, CUFFT_INVERSE);
  batch.run(StoreBandFrames{frames, batch.arrays.output}, "launching store_band_frames");
}

void queue(const StageBatch& batch, const ConvolutionPlan& plan) {
  const auto [rows, input, output] = batch.arrays;
  const Transform fft(batch, plan.n_fft);
  batch.run(CutBlocks{rows, plan.n_fft, plan.hop, plan.response_floats(), input, fft.frames},
            "launching cut_blocks");
  batch.run(ApplyResponses{rows, plan.n_fft, input, fft.forward()}, "launching apply_responses");
  batch.run(KeepSamples{plan.n_fft, plan.n_fft - plan.hop, plan.hop, fft.invert(), output},
            "launching keep_samples");
}

void queue(const StageBatch& batch, const ResamplePlan& plan) {
  const Transform forward(batch, plan.input_size);
  const Transform inverse(batch, plan.output_size);
  batch.run(CutBlocks{batch.arrays.rows, plan.input_size, plan.input_hop, 0, batch.arrays.input,
                      forward.frames},
            "launching cut_blocks");
  batch.run(ResizeSpectra{plan.input_size, plan.output_size, batch.row_count(),
                          batch.table(plan.gains), forward.forward(), inverse.spectra},
            "launching resize_spectra");
  batch.run(
      KeepSamples{plan.output_size, 0, plan.output_hop, inverse.invert(), batch.arrays.output},
      "launching keep_samples");
}

}  // namespace spectrail::cuda
