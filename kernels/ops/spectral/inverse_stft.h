#pragma once

#include <memory>

#include "kernels/ops/operation.h"
#include "kernels/ops/results.h"

namespace spectrail {

// Rows of an STFT in; the "waveform" whose STFT is closest to them out, by the least-squares
// overlap-add of Griffin and Lim: sum(w y) / sum(w^2). A sample where that denominator vanishes is
// zero, and is listed in the report. The results must outlive the operation.
std::unique_ptr<Operation> make_inverse_stft_operation(const StftModel& model, Results& results);

}  // namespace spectrail
