#include "kernels/cpu/cpu_backend.h"

#include <hwy/targets.h>

#include <algorithm>

#if HWY_ARCH_X86
#include <xmmintrin.h>
#endif

#include "kernels/backend/graph.h"
#include "kernels/cpu/kernels.h"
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

// It reads the host's arrays where they lie.
class CpuBackend final : public Backend {
 public:
  std::string_view name() const override { return "cpu"; }

  // About a level 2 cache, so a stage's output is still there for the next.
  size_t batch_bytes() const override { return size_t{512} << 10; }

  void run(std::span<Graph* const> graphs) override {
    [[maybe_unused]] const FlushSubnormals flush;
    for (Graph* const graph : graphs) {
      for (Array& array : graph->arrays) array.data = array.host;
    }
    schedule_.make(graphs);
    int64_t floats = 0;
    for (const Launch launch : schedule_.launches()) {
      for (size_t i = 0; i < output_count(launch); ++i) floats += room_for(launch, i);
    }
    float* next = outputs_.reserve(floats);
    for (const Launch launch : schedule_.launches()) {
      find_inputs(launch);
      launch_outputs_.clear();
      for (size_t i = 0; i < output_count(launch); next += room_for(launch, i++))
        place_output(launch, i, launch_outputs_.emplace_back(next));
      launch[0].call->stage != nullptr ? run_stage(launch) : run_maps(launch);
    }
    for (Graph* const graph : graphs) {
      for (Result& result : graph->results) result.data = graph->data_of(result.piece);
    }
  }

 private:
  static int64_t room_for(Launch launch, size_t output) {
    int64_t floats = output_floats(launch, output);
    if (const Stage* const stage = launch[0].call->stage; stage != nullptr && stage->sizes.is_tiled)
      floats += (kMaxLanes - 1) * stage->widths[output];
    return whole_tiles(floats);
  }

  // An input is copied only if its pieces lie apart.
  void find_inputs(Launch launch) {
    int64_t floats = kMaxLanes;
    views_.clear();
    for (const auto& [graph, call] : launch) {
      for (const Input& input : graph->inputs_of(*call)) {
        views_.push_back({graph->data_of(input), input.position, input.step, input.length});
        if (views_.back().data == nullptr) floats += input.count;
      }
    }
    float* packed = packed_.reserve(floats);
    View* view = views_.data();
    batch_.clear();
    settings_.clear();
    for (const auto& [graph, call] : launch) {
      const View* const first = view;
      for (const Input& input : graph->inputs_of(*call)) {
        if (view++->data != nullptr) continue;
        view[-1].data = packed;
        for (const Piece& piece : graph->pieces_of(input)) {
          const float* const from = graph->data_of(piece);
          packed = from != nullptr ? std::copy_n(from, piece.count, packed)
                                   : std::fill_n(packed, piece.count, 0.0F);
        }
      }
      batch_.add(make_run(*call, first, first < view ? *first : View(), packed_.data()));
      settings_.insert(settings_.end(), call->settings.begin(), call->settings.end());
    }
  }

  void run_stage(Launch launch) {
    const RowWork work{batch_,          packed_.data(),   launch_outputs_[0],
                       launch_outputs_, settings_.data(), scratch_,
                       more_scratch_,   fft_plans_,       row_ffts_};
    std::visit([&](const auto& plan) { compute(plan, work); }, launch[0].call->stage->plan);
  }

  void run_maps(Launch launch) {
    float* output = launch_outputs_[0];
    for (auto run = batch_.runs().begin(); const auto& [graph, call] : launch) {
      compute(call->formula, {*run++, output, call->width, call->carry_floats});
      output += graph->arrays[call->first_output].count;
    }
  }

  Schedule schedule_;
  Buffer outputs_;  // of all launches
  // Of the current launch.
  Buffer packed_;
  std::vector<View> views_;
  RaggedBatch batch_;
  std::vector<std::byte> settings_;
  std::vector<float*> launch_outputs_;
  Buffer scratch_;
  Buffer more_scratch_;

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
