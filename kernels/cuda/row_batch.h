// What the stages of the row plans share.
#pragma once

#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/stages.h"
#include "kernels/cuda/status.h"

namespace spectrail::cuda {

// A stage reserves its tables, then calls reserve_output(), reserves its scratch, and calls
// upload().
class RowBatch {
 public:
  RowBatch(Lane& own_lane, const RaggedBatch& batch, RowSizes sizes)
      : lane(own_lane),
        arena(own_lane.arena),
        row_count(batch.row_count()),
        runs_(arena.table<Run>(batch.runs())),
        output_floats_(row_count * sizes.row + runs_.count * sizes.carry) {}

  void reserve_output() { output_ = arena.result(output_floats_); }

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
  Transform(const RowBatch& batch, cufftType type, int n_fft, int channel_count = 1)
      : batch_(&batch),
        rows_(padded_row_count(batch.row_count * channel_count, n_fft)),
        fft_(batch.lane.fft_plans.get(type, n_fft, rows_)),
        frames_(batch.arena.scratch<float>(rows_ * n_fft)),
        spectra_(batch.arena.scratch<float2>(rows_ * (n_fft / 2 + 1))),
        work_(batch.arena.scratch<char>(fft_.work_bytes())) {}

  DeviceArray<float> frames() const { return batch_->arena[frames_]; }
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
    return forward();
  }

  DeviceArray<float2> forward() const {
    fft_.run(frames(), spectra(), batch_->arena[work_]);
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

// In cued_stages.cc.
void queue(RowBatch& batch, const VocoderPlan& plan);
void queue(RowBatch& batch, const SolaPlan& plan);
void queue(RowBatch& batch, const SincPlan& plan);

}  // namespace spectrail::cuda
