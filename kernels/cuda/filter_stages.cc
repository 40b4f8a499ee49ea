// The stages of the filter bank and of fast convolution.
#include <algorithm>

#include "kernels/cuda/kernels.h"
#include "kernels/cuda/stages.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {
namespace {

// What both directions of a bank lay out and run alike.
class BandBatch {
 public:
  // Reserves the tables, then the result, then the scratch.
  BandBatch(Lane& lane, const BandPlan& plan, const RaggedBatch& batch,
            std::span<const BandFilter> filters, int64_t result_floats)
      : arena_(&lane.arena),
        plan_(&plan),
        row_count_(batch.row_count()),
        padded_count_(padded_row_count(row_count_, plan.n_fft)),
        runs_(arena_->table<Run>(batch.runs())),
        slots_(arena_->table<BandSlot>(plan.slots)),
        filters_(arena_->table(filters)),
        skirts_(arena_->table<float>(plan.skirts)),
        turns_(arena_->table<float>(plan.turns)),
        result_(arena_->result(result_floats)),
        spectra_(arena_->scratch<float2>(padded_count_ * plan.n_fft)),
        stack_(arena_->scratch<float2>(padded_count_ * plan.frame_points)),
        frame_fft_(lane.fft_plans.get(CUFFT_C2C, plan.n_fft, padded_count_)) {
    int64_t work_bytes = frame_fft_.work_bytes();
    for (const BandGroup& group : plan.groups) {
      band_ffts_.push_back(
          lane.fft_plans.get(CUFFT_C2C, group.size, padded_count_ * group.band_count));
      work_bytes = std::max(work_bytes, band_ffts_.back().work_bytes());
    }
    fft_work_ = arena_->scratch<char>(work_bytes);
    arena_->upload();
  }

  BandFrames frames() const {
    const Arena& arena = *arena_;
    return {.rows = {arena[runs_], row_count_},
            .padded_count = padded_count_,
            .n_fft = plan_->n_fft,
            .hop = plan_->hop,
            .sample_floats = plan_->sample_floats(),
            .row_points = plan_->row_points,
            .frame_points = plan_->frame_points,
            .slots = arena[slots_],
            .filters = arena[filters_],
            .skirts = arena[skirts_],
            .turns = arena[turns_],
            .spectra = arena[spectra_],
            .stack = arena[stack_]};
  }

  DeviceArray<float> result() const { return (*arena_)[result_]; }

  void transform_frames(int direction) const {
    frame_fft_.run((*arena_)[spectra_].data, direction, (*arena_)[fft_work_]);
  }

  // One call for all bands of a size, from every file.
  void transform_bands(int direction) const {
    for (auto fft = band_ffts_.begin(); const BandGroup& group : plan_->groups) {
      fft++->run((*arena_)[stack_].data + padded_count_ * group.offset, direction,
                 (*arena_)[fft_work_]);
    }
  }

  std::span<const float> download() const {
    arena_->download_and_wait();
    return arena_->downloaded(result_);
  }

 private:
  Arena* arena_;
  const BandPlan* plan_;
  int64_t row_count_;
  int64_t padded_count_;
  Slot<Run> runs_;
  Slot<BandSlot> slots_;
  Slot<BandFilter> filters_;
  Slot<float> skirts_;
  Slot<float> turns_;
  Slot<float> result_;
  Slot<float2> spectra_;
  Slot<float2> stack_;
  Slot<char> fft_work_;
  FftPlan frame_fft_;
  std::vector<FftPlan> band_ffts_;
};

}  // namespace

std::span<const float> analyze_bands(Lane& lane, const BandPlan& plan, const RaggedBatch& batch,
                                     std::span<const BandFilter> filters) {
  const int64_t points = batch.row_count() * plan.row_points;
  const BandBatch bands(lane, plan, batch, filters, 2 * points);
  const BandFrames frames = bands.frames();
  check(launch(LoadBandFrames{frames, lane.arena[lane.arena.input()]}, lane.stream),
        "launching load_band_frames");
  bands.transform_frames(CUFFT_FORWARD);
  check(launch(FoldBands{frames}, lane.stream), "launching fold_bands");
  bands.transform_bands(CUFFT_INVERSE);
  check(launch(StoreBandRows{frames, {reinterpret_cast<float2*>(bands.result().data), points}},
               lane.stream),
        "launching store_band_rows");
  return bands.download();
}

std::span<const float> synthesize_bands(Lane& lane, const BandPlan& plan, const RaggedBatch& batch,
                                        std::span<const BandFilter> filters) {
  const BandBatch bands(lane, plan, batch, filters,
                        batch.row_count() * plan.hop * plan.sample_floats());
  const BandFrames frames = bands.frames();
  check(launch(LoadBandRows{frames, lane.arena[lane.arena.input()]}, lane.stream),
        "launching load_band_rows");
  bands.transform_bands(CUFFT_FORWARD);
  check(launch(MergeBands{frames}, lane.stream), "launching merge_bands");
  bands.transform_frames(CUFFT_INVERSE);
  check(launch(StoreBandFrames{frames, bands.result()}, lane.stream),
        "launching store_band_frames");
  return bands.download();
}

std::span<const float> convolve(Lane& lane, const ConvolutionPlan& plan, const RaggedBatch& batch) {
  Arena& arena = lane.arena;
  const int64_t fft_rows = padded_row_count(batch.row_count(), plan.n_fft);
  const auto runs = arena.table<Run>(batch.runs());
  const auto samples = arena.result(batch.row_count() * plan.hop);
  const RoundTrip fft(lane, plan.n_fft, fft_rows);

  arena.upload();
  const Rows rows{arena[runs], batch.row_count()};
  const DeviceArray<const float> input = arena[arena.input()];
  check(launch(CutBlocks{rows, plan, input, fft.frames()}, lane.stream), "launching cut_blocks");
  fft.forward();
  check(launch(ApplyResponses{rows, plan.n_fft, input, fft.spectra()}, lane.stream),
        "launching apply_responses");
  fft.inverse();
  check(launch(KeepTails{plan, fft.frames(), arena[samples]}, lane.stream), "launching keep_tails");
  arena.download_and_wait();
  return arena.downloaded(samples);
}

}  // namespace spectrail::cuda
