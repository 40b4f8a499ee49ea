#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/design/dft.h"
#include "kernels/formulas/framing.h"

namespace spectrail {

// Moves the time origin of an STFT's phases between each frame's FFT and the signal's sample 0.
// Seen from there, each bin is its channel's signal shifted down to 0 Hz.
class Heterodyne {
 public:
  explicit Heterodyne(const Framing& framing) : framing_(framing) {
    for (int k = 0; k < framing.n_fft; ++k) roots_.emplace_back(root_of_unity(k, framing.n_fft));
  }

  // Whole frames from `first_frame` on, each with a row of bins for each channel.
  void demodulate(int64_t first_frame, int channel_count, std::span<float> frames) const {
    turn(first_frame, channel_count, 1, frames);
  }
  void remodulate(int64_t first_frame, int channel_count, std::span<float> frames) const {
    turn(first_frame, channel_count, -1, frames);
  }

 private:
  void turn(int64_t first_frame, int channel_count, int sign, std::span<float> frames) const {
    const int64_t row_floats = 2 * int64_t{framing_.bin_count()};
    for (int64_t row = 0; row < std::ssize(frames) / row_floats; ++row) {
      const int64_t origin = framing_.window_start(first_frame + row / channel_count) -
                             framing_.window_offset_in_fft();
      const int64_t step = wrap(sign * origin, framing_.n_fft);
      for (int64_t i = row * row_floats, root = 0; i < (row + 1) * row_floats; i += 2) {
        const std::complex<float> by = roots_[root];
        const float re = frames[i];
        frames[i] = re * by.real() - frames[i + 1] * by.imag();
        frames[i + 1] = re * by.imag() + frames[i + 1] * by.real();
        root += root + step < framing_.n_fft ? step : step - framing_.n_fft;
      }
    }
  }

  Framing framing_;
  std::vector<std::complex<float>> roots_;
};

}  // namespace spectrail
