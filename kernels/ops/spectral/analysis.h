#pragma once

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/front_end/frames.h"
#include "kernels/ops/spectral/plans.h"
#include "kernels/ops/spool.h"

namespace spectrail {

// Emits any of the STFT, spectrogram, mel, log-mel and MFCCs, all from one FFT a frame. Features
// with a top_db floor come only at the clip's end, and wait in a spool: one from `make_spool`, or
// else in memory. With a writer, the features go through that.
void emit_spectral_features(Flows& flows, Channels channels, const SpectralRequest& request,
                            const SpoolFactory& make_spool = {}, FrameWriter* writer = nullptr);

// Each channel's rows of one feature, which must have no floor.
Sound analyze_frames(Flows& flows, const SpectralParams& params, SpectralFeature feature);
RingBuffer& analyze_frames(Flow& flow, const SpectralParams& params, SpectralFeature feature);

// The "stft" with all n_fft bins: of each channel, or of the complex signal that two of them are.
void emit_two_sided_stft(Flows& flows, Channels channels, const SpectralParams& params,
                         bool is_complex);

}  // namespace spectrail
