// After Ellis, "Chroma feature analysis and synthesis", with the choices of librosa.filters.chroma.
#include "kernels/design/chroma.h"

#include <algorithm>
#include <cmath>

namespace spectrail {
namespace {

constexpr double kLowestAHz = 27.5;
// Bins count less the further they lie from this octave above that.
constexpr double kCenterOctave = 5;
constexpr double kOctaveDeviation = 2;

double bell(double deviations) {
  return std::exp(-deviations * deviations / 2);
}

}  // namespace

std::vector<std::vector<float>> make_chroma_weights(int class_count, int sample_rate_hz, int n_fft,
                                                    double tuning_cents) {
  // Bin 0 has no pitch, and is put an octave and a half under bin 1.
  const auto octave_of = [&](int bin) {
    return std::log2(static_cast<double>(std::max(bin, 1)) * sample_rate_hz / n_fft / kLowestAHz) -
           (bin == 0 ? 1.5 : 0) - tuning_cents / 1200;
  };
  const int classes_from_a_to_c = 3 * (class_count / 12);
  std::vector weights(class_count, std::vector<float>(n_fft / 2 + 1));
  std::vector<double> shares(class_count);
  for (int bin = 0; bin <= n_fft / 2; ++bin) {
    const double pitch = class_count * octave_of(bin);
    const double spread = std::max(1.0, class_count * octave_of(bin + 1) - pitch) / 2;
    double energy = 0;
    for (int c = 0; c < class_count; ++c) {
      shares[c] = bell(std::remainder(pitch - c - classes_from_a_to_c, class_count) / spread);
      energy += shares[c] * shares[c];
    }
    const double scale =
        bell((octave_of(bin) - kCenterOctave) / kOctaveDeviation) / std::sqrt(energy);
    for (int c = 0; c < class_count; ++c) weights[c][bin] = static_cast<float>(shares[c] * scale);
  }
  return weights;
}

}  // namespace spectrail
