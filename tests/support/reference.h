// Naive double-precision versions of the features, written from their definitions. They share the
// product's parameter structs and its windows (which have their own tests), but none of its code.
#pragma once

#include <complex>
#include <span>
#include <vector>

#include "kernels/ops/spectral/params.h"

namespace spectrail::reference {

using Rows = std::vector<std::vector<double>>;
using Spectrum = std::vector<std::complex<double>>;

// The bins up to half the size.
Spectrum dft(const std::vector<double>& signal);

// The signal whose dft() this is, taking bins at 0 and half the size as real.
std::vector<double> inverse_dft(const Spectrum& bins, int size);

std::vector<Spectrum> stft(std::span<const float> signal, const StftParams& params);

// The least-squares inverse, with NaN where the windows are 100 dB down.
std::vector<double> inverse_stft(const std::vector<Spectrum>& frames, const StftParams& params,
                                 int length);

Rows mel_weights(const MelSpec& spec, int sample_rate_hz, int n_fft);

struct Features {
  Rows spectrogram;
  Rows mel;
  Rows log_mel;
  Rows mfcc;
};

Features features(std::span<const float> signal, const SpectralParams& params);

// Scales each bin to its target, or by the weighted mean of what its mel bands lack.
std::vector<Spectrum> project(std::vector<Spectrum> frames, const Rows& targets,
                              const SpectralParams& params, bool from_mel);

std::vector<double> flatten(const Rows& rows);
std::vector<double> flatten(const std::vector<Spectrum>& frames);

}  // namespace spectrail::reference
