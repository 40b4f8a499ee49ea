#pragma once

#include <vector>

namespace spectrail {

// Each pitch class's weights over the bins up to n_fft / 2, from C on, for an A that lies so many
// cents above 440 Hz.
std::vector<std::vector<float>> make_chroma_weights(int class_count, int sample_rate_hz, int n_fft,
                                                    double tuning_cents);

}  // namespace spectrail
