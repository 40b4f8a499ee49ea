#pragma once

#include <atomic>
#include <cstdint>
#include <variant>
#include <vector>

#include "kernels/backend/row_plans.h"

namespace spectrail {

// Never 0, and never the same twice. A GPU keeps tables under it.
inline uint64_t new_table_id() {
  static std::atomic<uint64_t> last = 0;
  return ++last;
}

using StagePlan =
    std::variant<SpectralPlan, FloorPlan, OverlapAddPlan, GriffinLimPlan, BandAnalysisPlan,
                 BandSynthesisPlan, ConvolutionPlan, ResamplePlan, PeakPlan, AdaptivePeakPlan,
                 LinkPlan, OscillatorPlan, LobePlan, NoisePlan, PeriodPlan, PredictionPlan,
                 CepstrumPlan, VocoderPlan, SolaPlan, SincPlan, ReshapePlan, ConstantQPlan>;

// Kernels that each back end writes in its own way, and their tables. Clips with the same
// parameters share one, and their runs then share its launches.
struct Stage {
  explicit Stage(StagePlan own_plan)
      : plan(std::move(own_plan)),
        sizes(std::visit([](const auto& kind) { return kind.sizes(); }, plan)) {
    if (const auto* spectral = std::get_if<SpectralPlan>(&plan)) {
      widths.assign(spectral->row_floats.begin(), spectral->row_floats.end());
      widths.push_back(spectral->wants_maxima ? 1 : 0);
    } else {
      widths.push_back(sizes.row);
    }
  }

  const StagePlan plan;
  const RowSizes sizes;
  // Of a row of each output. Only a SpectralPlan has several, and the first ends with the carry.
  std::vector<int64_t> widths;
  const uint64_t id = new_table_id();
};

}  // namespace spectrail
