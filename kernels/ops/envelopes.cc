#include "kernels/ops/envelopes.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/design/bark.h"
#include "kernels/design/dft.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/spectral/padded_frames.h"

namespace spectrail {
namespace {

// For an envelope that is to be put on or taken off. One round would follow the valleys between
// harmonics too.
constexpr int kClimbingRounds = 10;
constexpr int64_t kMaxCosines = int64_t{1} << 23;

// What an all-pass section does to a bin.
struct WarpedBin {
  WarpedBin(int k, int n_fft, double warp) {
    const std::complex<double> delay = root_of_unity(k, n_fft);
    turn = (delay - warp) / (1.0 - warp * delay);
    stretch = (1 - warp * warp) / std::norm(1.0 - warp * delay);
  }

  std::complex<double> turn;
  double stretch;  // of the frequency axis there
};

double energy_of(const std::vector<double>& window) {
  return std::inner_product(window.begin(), window.end(), window.begin(), 0.0);
}

struct PredictionKey {
  StftParams stft;
  LpcMethod method;
  int order;
  double warp;
  bool wants_envelope;

  bool operator==(const PredictionKey&) const = default;

  PredictionPlan plan() const {
    const Framing& framing = stft.framing;
    std::vector<double> window = make_window(stft);
    const double energy = energy_of(window);
    if (method != LpcMethod::kAutocorrelation) std::ranges::fill(window, 1);
    PredictionPlan made{framing,
                        {window.begin(), window.end()},
                        {method, order, framing.window_length, warp, energy}};
    const int bins = wants_envelope ? framing.bin_count() : 0;
    made.turns.resize(size_t{2} * bins);
    for (int k = 0; k < bins; ++k) {
      const WarpedBin bin(k, framing.n_fft, warp);
      made.turns[k] = bin.turn.real();
      made.turns[bins + k] = bin.turn.imag();
      made.scales.push_back(static_cast<float>(std::sqrt(energy * bin.stretch)));
    }
    return made;
  }
};

struct CepstrumKey {
  StftParams stft;
  Lifter lifter;
  int order;
  double warp;
  int rounds = 1;

  bool operator==(const CepstrumKey&) const = default;

  CepstrumPlan plan() const {
    const Framing& framing = stft.framing;
    const std::vector<double> window = make_window(stft);
    const int64_t bins = framing.bin_count();
    CepstrumPlan made{.framing = framing,
                      .window = {window.begin(), window.end()},
                      .cosines = std::vector<float>((order + 1) * bins),
                      .min_power = static_cast<float>(1e-18 * energy_of(window) + kTiny),
                      .rounds = rounds};
    for (int k = 0; k < bins; ++k) {
      const WarpedBin bin(k, framing.n_fft, warp);
      const int images = k == 0 || 2 * k == framing.n_fft ? 1 : 2;
      made.widths.push_back(static_cast<float>(images * bin.stretch / framing.n_fft));
      std::complex<double> power = 1;
      for (int64_t q = 0; q <= order; ++q, power *= bin.turn) {
        made.cosines[q * bins + k] = static_cast<float>(power.real());
      }
    }
    for (int q = 0; q <= order; ++q) {
      const double taper = 0.5 + 0.5 * std::cos(std::numbers::pi * q / (order + 1));
      made.lifter.push_back(
          static_cast<float>((q == 0 ? 1 : 2) * (lifter == Lifter::kHann ? taper : 1)));
    }
    return made;
  }
};

double warp_of(const EnvelopeRequest& request) {
  return request.spec.bark_warp ? bark_warp(request.params.sample_rate_hz) : 0;
}

// Two poles for each kHz of the spectrum, where a voice has a formant, and two for the slope.
int usual_lpc_order(int sample_rate_hz, int window_length) {
  return std::clamp(std::min(2 + sample_rate_hz / 1000, window_length / 4), 1, 64);
}

int lpc_order_of(const EnvelopeRequest& request) {
  const int length = request.params.stft.framing.window_length;
  const int order =
      request.spec.lpc_order.value_or(usual_lpc_order(request.params.sample_rate_hz, length));
  require(2 * order < length, option::envelope::kLpcOrder,
          "lpc_order ({}) must be under half of win_length ({})", order, length);
  return order;
}

// Under the period of a pitch of 500 Hz.
int cepstral_order_of(const EnvelopeRequest& request, double warp) {
  const Framing& framing = request.params.stft.framing;
  // A warp stretches the lowest frequencies, where the bins must still sample every cosine.
  const int most =
      static_cast<int>((framing.n_fft - 1) / 2.0 * (1 - std::abs(warp)) / (1 + std::abs(warp)));
  const int order = request.spec.cepstral_order.value_or(
      std::min({request.params.sample_rate_hz / 500, most, 192}));
  require(order <= most, option::envelope::kCepstralOrder,
          "cepstral_order must be at most {} with an n_fft of {}, not {}", most, framing.n_fft,
          order);
  require(int64_t{order + 1} * framing.bin_count() <= kMaxCosines, option::envelope::kCepstralOrder,
          "cepstral_order times the bins may be at most {}", kMaxCosines);
  return order;
}

}  // namespace

void validate(const EnvelopeSpec& spec) {
  require_within(option::envelope::kLpcOrder, spec.lpc_order);
  require_within(option::envelope::kCepstralOrder, spec.cepstral_order);
}

// On a linear axis, few poles lie among a note's low harmonics. The gaps under and between them
// then stay some 40 dB deep, whatever the modulator has there. On the Bark scale, more poles than
// these would follow a voice's harmonics.
EnvelopeChoice for_crossing(EnvelopeChoice choice, int sample_rate_hz, int window_length) {
  if (choice.kind != EnvelopeKind::kLpc || choice.spec.lpc_order) return choice;
  choice.spec.bark_warp = true;
  choice.spec.lpc_order =
      std::min(usual_lpc_order(sample_rate_hz, window_length), 13 + sample_rate_hz / 4800);
  return choice;
}

Tap find_envelopes(Flow& flow, const Count& count, const Tap& frames, const SpectralParams& params,
                   const EnvelopeChoice& choice) {
  const EnvelopeRequest request{params, choice.spec};
  const double warp = warp_of(request);
  const SharedStage stage =
      choice.kind == EnvelopeKind::kLpc
          ? stage_of(PredictionKey{params.stft, choice.spec.lpc_method, lpc_order_of(request), warp,
                                   true})
          : stage_of(CepstrumKey{params.stft, choice.spec.lifter, cepstral_order_of(request, warp),
                                 warp, kClimbingRounds});
  const int64_t bins = params.stft.framing.bin_count();
  return columns_of(flow.compute(count, {frames}, stage), stage->sizes.row, stage->sizes.row - bins,
                    bins);
}

void emit_envelopes(Flows& flows, Channels channels, const EnvelopeRequest& request) {
  validate(request.spec);
  const StftParams& stft = request.params.stft;
  const int bins = stft.framing.bin_count();
  const double warp = warp_of(request);
  emit_channels(flows, channels, [&](Flow& flow) {
    const Count count = FrameGrid{stft.framing}.count(flow.input);
    const Tap frames = padded_frames(flow, stft.framing, request.params.conditioning.preemphasis);
    std::vector<Outlet> outlets;
    if (request.wants_lpc || request.wants_lpc_envelope) {
      const int order = lpc_order_of(request);
      const SharedStage stage = stage_of(
          PredictionKey{stft, request.spec.lpc_method, order, warp, request.wants_lpc_envelope});
      RingBuffer& rows = flow.compute(count, {frames}, stage);
      if (request.wants_lpc)
        outlets.push_back(columns("lpc", rows, stage->sizes.row, 0, order + 1));
      if (request.wants_lpc_envelope) {
        outlets.push_back(columns("lpc-envelope", rows, stage->sizes.row, order + 1, bins));
      }
    }
    if (request.wants_cepstral_envelope) {
      const CepstrumKey key{stft, request.spec.lifter, cepstral_order_of(request, warp), warp};
      outlets.push_back(columns("cepstral-envelope", flow.compute(count, {frames}, stage_of(key)),
                                bins, 0, bins));
    }
    return outlets;
  });
}

}  // namespace spectrail
