#pragma once

#include <optional>

#include "kernels/design/band_spec.h"
#include "kernels/ops/flow/flow.h"

namespace spectrail {

// A bank at a known rate.
struct BankParams {
  BandSpec spec;
  int sample_rate_hz = 0;

  bool operator==(const BankParams&) const = default;
};

struct BandRequest {
  BankParams bank;
  bool wants_signals = false;
  std::optional<Framing> energy_framing;
};

// A channel signal for each band, or their energies, or both. A complex signal comes as two
// channels.
void emit_bands(Flows flows, Channels channels, const BandRequest& request);

}  // namespace spectrail
