// The plans of the stages of partials, pitch, envelopes and stretching.
#pragma once

#include <array>
#include <vector>

#include "kernels/backend/plans.h"
#include "kernels/formulas/frame_position.h"
#include "kernels/formulas/link.h"
#include "kernels/formulas/noise.h"
#include "kernels/formulas/partial.h"
#include "kernels/formulas/peak.h"
#include "kernels/formulas/period.h"
#include "kernels/formulas/prediction.h"
#include "kernels/formulas/reshape.h"
#include "kernels/formulas/splice.h"
#include "kernels/formulas/vocoder.h"

namespace spectrail {

// A plan with a framing takes framing.extent(row_count) samples for each run.
struct PeakPlan {
  Framing framing;
  std::vector<float> window;
  std::vector<float> emphasis;  // on each bin's power, when peaks compete
  PeakRule rule;

  RowSizes sizes() const {
    return {int64_t{rule.field_count()} * rule.max_count, 0, 3 * int64_t{framing.n_fft}};
  }
};

// Each frame takes the plan whose index its second view holds. The first view is as the last plan,
// which has the longest frames, takes it. All have their frames' centres in common.
struct AdaptivePeakPlan {
  std::array<PeakPlan, 3> plans;

  int lead_of(const PeakPlan& plan) const {
    return plans.back().framing.window_length / 2 - plan.framing.window_length / 2;
  }
  RowSizes sizes() const { return plans.back().sizes(); }
};

// A row of input holds rising frequencies, kNoPeakHz up to slot_count, and f0. A row of output
// holds what LinkRule gives each slot. The state is the slots' frequencies, and then their lives.
struct LinkPlan {
  LinkRule rule;

  RowSizes sizes() const { return {rule.slot_count, 2 * int64_t{rule.slot_count}, 0, false}; }
};

// Rows of partials to the hop from each to the next. A run's input has one row more before them,
// and two more after.
struct OscillatorPlan {
  int slot_count;
  int hop;
  double hop_s;

  RowSizes sizes() const { return {hop, 0, 0, false}; }
};

// Rows of partials to overlap-added inverse FFTs of their lobes.
struct LobePlan {
  OverlapAddPlan inverse;
  int slot_count;
  double bins_per_hz;
  std::vector<float> lobes;

  RowSizes sizes() const { return inverse.sizes(); }
};

// Rows of a key and each band's power for each bin, to overlap-added noise.
struct NoisePlan {
  OverlapAddPlan inverse;
  int band_count;
  std::vector<BinShares> shares;

  RowSizes sizes() const { return inverse.sizes(); }
};

struct PeriodPlan {
  Framing framing;
  std::vector<float> window;
  MelBank bands;  // their means whiten the spectrum
  std::vector<BinShares> shares;
  std::vector<float> taper;  // on the bins that count
  int lag_fft_size;
  float lag_rate_hz;
  int first_lag;
  std::vector<LagWeights> lags;  // from lag 0 to one past the last that counts

  RowSizes sizes() const {
    return {kPeriodRowFloats, 0, 3 * (int64_t{framing.n_fft} + lag_fft_size)};
  }
};

// A row holds the gain, the coefficients from the first on, and the envelope if it has bins.
struct PredictionPlan {
  Framing framing;
  std::vector<float> window;
  PredictionRule rule;
  std::vector<double> turns;  // a section's response at each bin: real parts, then imaginary ones
  std::vector<float> scales;  // of the envelope at each bin

  RowSizes sizes() const {
    return {rule.order + 1 + std::ssize(scales), 0,
            2 * (int64_t{rule.workspace_size()} + 2 * int64_t{rule.length})};
  }
};

// The envelope is exp(cosines^T (lifter cosines (widths ln |X|))), with elementwise vectors. Each
// further round smooths the larger of that and |X|, so the envelope climbs onto the peaks.
struct CepstrumPlan {
  Framing framing;
  std::vector<float> window;
  std::vector<float> cosines;  // a row of bins for each term
  std::vector<float> widths;
  std::vector<float> lifter;
  float min_power;
  int rounds;

  RowSizes sizes() const { return {framing.bin_count(), 0, 3 * int64_t{framing.n_fft}}; }
};

// Frames at uneven positions, with a source for each layer, to each channel's hop before a frame's
// centre.
struct VocoderPlan {
  VocoderRule rule;
  std::vector<float> windows;
  std::vector<float> folds;     // half of each longer layer's symmetric weights
  std::vector<float> fade;      // on the two hops around a frame's centre
  std::vector<MelBand> ranges;  // for each band of each layer, the bins that it has shares of
  std::vector<float> shares;

  RowSizes sizes() const {
    int64_t scratch = 3 * int64_t{rule.layers[0].size};
    for (int l = 0; l < rule.layer_count; ++l) scratch += 3 * int64_t{rule.layers[l].size};
    return {rule.row_floats(), rule.carry_floats(),
            scratch * rule.channel_count + 4 * int64_t{rule.bin_total()}};
  }
};

// Likewise, from one source.
struct SolaPlan {
  SolaRule rule;

  RowSizes sizes() const { return {rule.row_floats(), rule.carry_floats(), 0, false}; }
};

// One channel at the rule's step, in rows that lie as SincRow says.
struct SincPlan {
  SincRule rule;
  std::vector<float> taps;

  RowSizes sizes() const { return {kSincRowSamples, 0, 0, false}; }
};

// Rows as the rule lays them out, to the overlap-added frames with their new envelopes.
struct ReshapePlan {
  OverlapAddPlan inverse;
  std::vector<float> window;
  ReshapeRule rule;

  RowSizes sizes() const {
    return {inverse.framing.hop, inverse.framing.overlap(), 6 * int64_t{inverse.framing.n_fft}};
  }
};

}  // namespace spectrail
