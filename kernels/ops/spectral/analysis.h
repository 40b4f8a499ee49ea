#pragma once

#include <memory>

#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"
#include "kernels/ops/spectral/plans.h"
#include "kernels/ops/spool.h"

namespace spectrail {

// Samples in; any of the STFT, spectrogram, mel, log-mel and MFCCs out, all from one FFT a frame.
// Features with a top_db floor come only after finish(), and wait in a spool: one from
// `make_spool`, or else in memory. The results must outlive the operation.
std::unique_ptr<Operation> make_spectral_operation(const SpectralRequest& request,
                                                   Channels channels, Results& results,
                                                   const SpoolFactory& make_spool = {});

}  // namespace spectrail
