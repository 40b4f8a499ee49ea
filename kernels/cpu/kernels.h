// The CPU's stages. Each dispatches at run time to the widest SIMD target that the machine has.
//
// A tile is one frame in each SIMD lane. Every lane runs the same instructions and none reads
// another, so a frame's bits cannot depend on its neighbours or on its place in the tile.
#pragma once

#include <cstddef>
#include <span>

#include "kernels/backend/ragged.h"
#include "kernels/backend/row_plans.h"
#include "kernels/cpu/buffer.h"
#include "kernels/cpu/fft_plan.h"

namespace spectrail {
struct Formula;
}

namespace spectrail::cpu {

struct RowWork {
  // It stays while fifteen others are asked for.
  const RealFftPlan& fft(int n_fft) const {
    return ffts.get(n_fft, [&] { return RealFftPlan(n_fft); });
  }

  // Those of all runs, end to end.
  template <class T>
  const T* settings_as() const {
    return reinterpret_cast<const T*>(settings);
  }

  const RaggedBatch& batch;
  const float* input;
  // Each is aligned, and has room for whole tiles of rows.
  float* output;
  std::span<float* const> all_outputs;
  const std::byte* settings;
  Buffer& scratch;
  Buffer& more_scratch;  // for a stage that calls another
  LruCache<int, RealFftPlan>& ffts;
  RowFftPlans& row_ffts;
};

struct MapWork {
  const Run& run;
  float* output;
  int64_t width;
  int64_t carry_floats;
};

void compute(const Formula& formula, const MapWork& work);

void compute(const SpectralPlan& plan, const RowWork& work);
void compute(const FloorPlan& plan, const RowWork& work);
void compute(const ConstantQPlan& plan, const RowWork& work);
void compute(const OverlapAddPlan& plan, const RowWork& work);
void compute(const GriffinLimPlan& plan, const RowWork& work);
void compute(const ResamplePlan& plan, const RowWork& work);
void compute(const PeakPlan& plan, const RowWork& work);
void compute(const AdaptivePeakPlan& plan, const RowWork& work);
void compute(const LinkPlan& plan, const RowWork& work);
void compute(const OscillatorPlan& plan, const RowWork& work);
void compute(const LobePlan& plan, const RowWork& work);
void compute(const NoisePlan& plan, const RowWork& work);
void compute(const PeriodPlan& plan, const RowWork& work);
void compute(const PredictionPlan& plan, const RowWork& work);
void compute(const CepstrumPlan& plan, const RowWork& work);
void compute(const VocoderPlan& plan, const RowWork& work);
void compute(const SolaPlan& plan, const RowWork& work);
void compute(const SincPlan& plan, const RowWork& work);
void compute(const ReshapePlan& plan, const RowWork& work);

// For a caller that resamples on its own, as it decodes.
struct ResampleWork {
  const RealFftPlan& forward;
  const RealFftPlan& inverse;
  const RaggedBatch& batch;
  const float* input;
  float* output;
  Buffer& scratch;
};

void resample(const ResamplePlan& plan, const ResampleWork& work);

// The frames of these three are long and few, so one frame fills the lanes. Its bits then depend on
// the target's width, but still not on its neighbours.
void compute(const BandAnalysisPlan& plan, const RowWork& work);
void compute(const BandSynthesisPlan& plan, const RowWork& work);
void compute(const ConvolutionPlan& plan, const RowWork& work);

}  // namespace spectrail::cpu
