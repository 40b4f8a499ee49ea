#pragma once

#include <memory>
#include <optional>

#include "kernels/formulas/prediction.h"
#include "kernels/ops/flow/flow.h"
#include "kernels/ops/results.h"

namespace spectrail {

enum class Lifter { kRectangular, kHann };

struct EnvelopeSpec {
  std::optional<int> lpc_order;
  LpcMethod lpc_method = LpcMethod::kAutocorrelation;
  std::optional<int> cepstral_order;
  Lifter lifter = Lifter::kRectangular;
  bool bark_warp = false;

  bool operator==(const EnvelopeSpec&) const = default;
};

void validate(const EnvelopeSpec& spec);

enum class EnvelopeKind { kLpc, kCepstral };

struct EnvelopeChoice {
  EnvelopeKind kind = EnvelopeKind::kLpc;
  EnvelopeSpec spec;
};

// The choice, with the defaults that suit cross-synthesis.
EnvelopeChoice for_crossing(EnvelopeChoice choice, int sample_rate_hz, int window_length);

// A row of bins for each frame. The frames must lie as `params` says.
Tap find_envelopes(Flow& flow, const Count& count, const Tap& frames, const SpectralParams& params,
                   const EnvelopeChoice& choice);

struct EnvelopeRequest {
  SpectralParams params;  // for the frames and their pre-emphasis
  EnvelopeSpec spec;
  bool wants_lpc = false;
  bool wants_lpc_envelope = false;
  bool wants_cepstral_envelope = false;
};

// Any of "lpc", "lpc-envelope" and "cepstral-envelope".
void emit_envelopes(Flows& flows, Channels channels, const EnvelopeRequest& request);

}  // namespace spectrail
