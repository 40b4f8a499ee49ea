// Each stage takes its tables and its scratch, and queues its kernels.
#pragma once

#include "kernels/backend/row_plans.h"
#include "kernels/cuda/lane.h"
#include "kernels/cuda/row_kernels.h"

namespace spectrail::cuda {

// The runs of one launch.
struct StageBatch {
  int64_t row_count() const { return arrays.rows.count; }

  // Of the stage's plan, or a constant.
  template <class T>
  DeviceArray<const T> table(const std::vector<T>& values) const {
    return lane.tables.get<T>(stage_id, values);
  }
  template <class T>
  DeviceArray<T> scratch(int64_t count) const {
    return lane.arena.on_device<T>(count);
  }
  // Those of all runs, end to end.
  template <class T>
  DeviceArray<const T> settings_as() const {
    return {reinterpret_cast<const T*>(settings.data), settings.size / int64_t{sizeof(T)}};
  }
  template <class Work>
  void run(const Work& work, const char* what) const {
    lane.run(work, what);
  }

  Lane& lane;
  uint64_t stage_id;
  const RaggedBatch& on_host;
  RowArrays arrays;
  std::span<const DeviceArray<float>> outputs;
  DeviceArray<const std::byte> settings;
};

// Scratch frames and spectra for a batch's rows, with the real FFTs between them.
class Transform {
 public:
  Transform(const StageBatch& batch, int n_fft, int channel_count = 1);

  // Each gives what it will fill.
  DeviceArray<float2> forward() const;
  DeviceArray<float> invert() const;  // it destroys the spectra
  // Of the batch's input, from `lead` samples into each frame.
  DeviceArray<float2> of_frames(const Framing& framing, const std::vector<float>& window,
                                int lead = 0) const;

 private:
  template <class From, class To>
  void queue_fft(cufftType type, DeviceArray<From> from, DeviceArray<To> to) const;

  const StageBatch* batch_;
  int n_fft_;
  int64_t row_count_;

 public:
  const DeviceArray<float> frames;
  const DeviceArray<float2> spectra;
};

void queue(const StageBatch& batch, const SpectralPlan& plan);
void queue(const StageBatch& batch, const FloorPlan& plan);
void queue(const StageBatch& batch, const ConstantQPlan& plan);
void queue(const StageBatch& batch, const OverlapAddPlan& plan);
void queue(const StageBatch& batch, const GriffinLimPlan& plan);
void queue(const StageBatch& batch, const BandAnalysisPlan& plan);
void queue(const StageBatch& batch, const BandSynthesisPlan& plan);
void queue(const StageBatch& batch, const ConvolutionPlan& plan);
void queue(const StageBatch& batch, const ResamplePlan& plan);
void queue(const StageBatch& batch, const PeakPlan& plan);
void queue(const StageBatch& batch, const AdaptivePeakPlan& plan);
void queue(const StageBatch& batch, const LinkPlan& plan);
void queue(const StageBatch& batch, const OscillatorPlan& plan);
void queue(const StageBatch& batch, const LobePlan& plan);
void queue(const StageBatch& batch, const NoisePlan& plan);
void queue(const StageBatch& batch, const PeriodPlan& plan);
void queue(const StageBatch& batch, const PredictionPlan& plan);
void queue(const StageBatch& batch, const CepstrumPlan& plan);
void queue(const StageBatch& batch, const VocoderPlan& plan);
void queue(const StageBatch& batch, const SolaPlan& plan);
void queue(const StageBatch& batch, const SincPlan& plan);
void queue(const StageBatch& batch, const ReshapePlan& plan);

// Inverts the spectra, and adds the frames to each run's carry.
void overlap_add(const StageBatch& batch, const OverlapAddPlan& plan, const Transform& fft);

}  // namespace spectrail::cuda
