#pragma once

#include <memory>
#include <optional>

#include "kernels/design/band_spec.h"
#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"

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

// Samples in; a channel signal for each band, or their energies, or both, out. A complex signal
// comes as two channels. The results must outlive the operation.
std::unique_ptr<Operation> make_band_operation(const BandRequest& request, Channels channels,
                                               Results& results);

}  // namespace spectrail
