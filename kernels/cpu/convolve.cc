// Fast convolution by overlap-save.
#include <algorithm>

#include "kernels/cpu/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/convolve.cc"
#include <hwy/foreach_target.h>  // must precede every other Highway header

#include "kernels/cpu/simd/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace spectrail::cpu::HWY_NAMESPACE {

void convolve_rows(const ConvolutionPlan& plan, RowFftPlans& ffts, const RaggedBatch& batch,
                   const float* input, float* output, Buffer& scratch) {
  const int64_t n_fft = plan.n_fft;
  const int64_t half = n_fft / 2;
  const Row frame(scratch.reserve(2 * n_fft), n_fft);
  for (const Run& run : batch.runs()) {
    const float* const response = input + run.input_offset;
    const float* const samples = response + plan.response_floats();
    for (int64_t row = 0; row < run.row_count; ++row, output += plan.hop) {
      transform_samples(ffts, plan.n_fft, samples + row * plan.hop, frame);
      multiply(frame, response, 1, half + 1);
      // A real signal is twice the real part of its positive frequencies.
      frame.re[0] /= 2;
      frame.re[half] /= 2;
      std::fill_n(frame.re + half + 1, half - 1, 0.0F);
      std::fill_n(frame.im + half + 1, half - 1, 0.0F);
      transform_rows(ffts, plan.n_fft, frame.re, 1, Direction::kInverse);
      zip(frame, n_fft - plan.hop, plan.hop, 2, false, output);
    }
  }
}

}  // namespace spectrail::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spectrail::cpu {

HWY_EXPORT(convolve_rows);

void compute(const ConvolutionPlan& plan, const RowWork& work) {
  HWY_DYNAMIC_DISPATCH(convolve_rows)(plan, work.row_ffts, work.batch, work.input, work.output,
                                      work.scratch);
}

}  // namespace spectrail::cpu
#endif
