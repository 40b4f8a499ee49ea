#include "kernels/cpu/cpu_backend.h"

#include <hwy/targets.h>

#include <algorithm>

#if HWY_ARCH_X86
#include <xmmintrin.h>
#endif

#include "kernels/cpu/kernels.h"
#include "kernels/cpu/row_kernels.h"
#include "kernels/support/lru_cache.h"

namespace spectrail {
namespace cpu {
namespace {

// The power of a fading tail underflows, and many x86 cores take a hundred cycles for each
// subnormal. Such values lie 380 dB down, so they become zero while a kernel runs.
class FlushSubnormals {
#if HWY_ARCH_X86
 public:
  FlushSubnormals() { _mm_setcsr(saved_ | kFlushInputsAndResults); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  static constexpr unsigned kFlushInputsAndResults = 0x8040;
  unsigned saved_ = _mm_getcsr();
#endif
};

class CpuBackend final : public Backend {
 public:
  std::string_view name() const override { return "cpu"; }

  // About a level 2 cache, so results are still there when they are copied out.
  size_t batch_bytes() const override { return size_t{512} << 10; }

  std::span<float> input(const RaggedBatch& batch) override {
    return {input_.reserve(batch.input_floats()), static_cast<size_t>(batch.input_floats())};
  }

  FeatureRows analyze_frames(const SpectralPlan& plan, const RaggedBatch& batch) override {
    return analyze_frames_at(plan, batch, input(batch));
  }

  FeatureRows analyze_frames_at(const SpectralPlan& plan, const RaggedBatch& batch,
                                std::span<const float> samples) override {
    [[maybe_unused]] const FlushSubnormals flush;
    FeatureRows result;
    float* const maxima = maxima_.reserve(whole_tiles(batch.row_count()));
    cpu::analyze_frames(plan, fft_plan(plan.framing.n_fft), batch, samples.data(),
                        lay_out(plan.row_floats, batch, result), maxima, scratch_);
    if (plan.wants_maxima) {
      // In place: run r starts at row r or later.
      size_t r = 0;
      for (const Run& run : batch.runs()) {
        maxima[r++] = std::ranges::max(std::span(maxima + run.first_row, run.row_count));
      }
      result.maxima = {maxima, r};
    }
    return result;
  }

  FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                            std::span<const float> clip_maxima) override {
    FeatureRows result;
    cpu::floor_log_mel(plan, batch, input_.data(), clip_maxima.data(),
                       lay_out(plan.row_floats, batch, result), scratch_);
    return result;
  }

  std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                     const RaggedBatch& batch) override {
    return fill(sums_floats(plan.framing, batch), [&](float* output) {
      cpu::overlap_add(plan, fft_plan(plan.framing.n_fft), batch, input_.data(), output, scratch_);
    });
  }

  std::span<const float> analyze_bands(const BandPlan& plan, const RaggedBatch& batch,
                                       std::span<const BandFilter> filters) override {
    return fill(batch.row_count() * 2 * plan.row_points, [&](float* output) {
      cpu::analyze_bands(plan, row_ffts_, batch, input_.data(), filters.data(), output, scratch_);
    });
  }

  std::span<const float> synthesize_bands(const BandPlan& plan, const RaggedBatch& batch,
                                          std::span<const BandFilter> filters) override {
    return fill(batch.row_count() * plan.hop * plan.sample_floats(), [&](float* output) {
      cpu::synthesize_bands(plan, row_ffts_, batch, input_.data(), filters.data(), output,
                            scratch_);
    });
  }

  std::span<const float> convolve(const ConvolutionPlan& plan, const RaggedBatch& batch) override {
    return fill(batch.row_count() * plan.hop, [&](float* output) {
      cpu::convolve(plan, row_ffts_, batch, input_.data(), output, scratch_);
    });
  }

  std::span<const float> griffin_lim(const GriffinLimPlan& plan, const RaggedBatch& batch,
                                     std::span<const ClipPlace> places) override {
    return fill(sums_floats(plan.framing, batch), [&](float* output) {
      cpu::griffin_lim(plan, fft_plan(plan.framing.n_fft), batch, input_.data(), places.data(),
                       output, scratch_);
    });
  }

  std::span<const float> compute_rows(const RowPlan& plan, const RaggedBatch& batch) override {
    const RowSizes sizes = sizes_of(plan);
    const int64_t carried = sizes.carry * std::ssize(batch.runs());
    const std::span<const float> tiles =
        fill(whole_tiles(batch.row_count()) * sizes.row + carried, [&](float* output) {
          const RowWork work{batch, input_.data(), output, scratch_, fft_plans_};
          std::visit([&](const auto& kind) { compute(kind, work); }, plan);
        });
    return tiles.first(batch.row_count() * sizes.row + carried);
  }

 private:
  static int64_t sums_floats(const Framing& framing, const RaggedBatch& batch) {
    return framing.sums_offset(std::ssize(batch.runs()), batch.row_count());
  }

  template <class Kernel>
  std::span<const float> fill(int64_t output_floats, Kernel kernel) {
    [[maybe_unused]] const FlushSubnormals flush;
    float* const output = output_.reserve(output_floats);
    kernel(output);
    return {output, static_cast<size_t>(output_floats)};
  }

  const RealFftPlan& fft_plan(int n_fft) {
    return fft_plans_.get(n_fft, [&] { return RealFftPlan(n_fft); });
  }

  // Divides the output buffer among the features, and points `result` at the parts.
  PerFeature<float*> lay_out(const PerFeature<int>& row_floats, const RaggedBatch& batch,
                             FeatureRows& result) {
    const int64_t rows = whole_tiles(batch.row_count());
    int64_t floats = 0;
    for (const int width : row_floats) floats += rows * width;
    float* next = output_.reserve(floats);
    PerFeature<float*> outputs{};
    for (const SpectralFeature feature : kSpectralFeatures) {
      outputs[feature] = next;
      result.rows[feature] = {next, static_cast<size_t>(batch.row_count() * row_floats[feature])};
      next += rows * row_floats[feature];
    }
    return outputs;
  }

  Buffer input_;
  Buffer output_;
  Buffer maxima_;
  Buffer scratch_;
  LruCache<int, RealFftPlan> fft_plans_{16};
  RowFftPlans row_ffts_;
};

}  // namespace
}  // namespace cpu

std::unique_ptr<Backend> make_cpu_backend() {
  return std::make_unique<cpu::CpuBackend>();
}

std::string cpu_simd_target() {
  return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front());
}

}  // namespace spectrail
