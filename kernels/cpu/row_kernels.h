// The CPU's kernels for the row plans. They dispatch as those of kernels.h do.
#pragma once

#include "kernels/backend/ragged.h"
#include "kernels/backend/row_plans.h"
#include "kernels/cpu/buffer.h"
#include "kernels/cpu/fft_plan.h"

namespace spectrail::cpu {

struct RowWork {
  // It stays while fifteen others are asked for.
  const RealFftPlan& fft(int n_fft) const {
    return ffts.get(n_fft, [&] { return RealFftPlan(n_fft); });
  }

  const RaggedBatch& batch;
  const float* input;
  float* output;  // with room for whole tiles of rows
  Buffer& scratch;
  LruCache<int, RealFftPlan>& ffts;
};

void compute(const PeakPlan& plan, const RowWork& work);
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

}  // namespace spectrail::cpu
