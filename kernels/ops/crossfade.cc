#include "kernels/ops/crossfade.h"

#include <algorithm>

namespace spectrail {

Crossfade::Keys Crossfade::keys_in(int64_t begin, int64_t end) const {
  const auto begun = [&](int64_t sample) {
    return static_cast<int>(std::ranges::upper_bound(times_, sample) - times_.begin());
  };
  const int last = std::min(begun(end - 1), static_cast<int>(times_.size()) - 1);
  return {std::max(0, begun(begin) - 1), last};
}

float Crossfade::rise(int key, int64_t sample) const {
  if (key == std::ssize(times_)) return 0;
  if (key == 0 || sample >= times_[key]) return 1;
  if (sample <= times_[key - 1]) return 0;
  return static_cast<float>(sample - times_[key - 1]) /
         static_cast<float>(times_[key] - times_[key - 1]);
}

void Crossfade::apply(int key, int64_t first_sample, int floats_per_sample,
                      std::span<float> values) const {
  for (size_t i = 0; i < values.size(); i += floats_per_sample) {
    const float factor = weight(key, first_sample++);
    for (int part = 0; part < floats_per_sample; ++part) values[i + part] *= factor;
  }
}

}  // namespace spectrail
