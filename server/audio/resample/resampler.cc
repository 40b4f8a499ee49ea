#include "server/audio/resample/resampler.h"

#include <numeric>

namespace spectrail::audio {

std::unique_ptr<Resampler> make_resampler(int from_hz, int to_hz, int channel_count) {
  const int divisor = std::gcd(from_hz, to_hz);
  const RateRatio ratio{from_hz / divisor, to_hz / divisor};
  std::unique_ptr<Resampler> by_blocks = make_block_resampler(ratio, channel_count);
  return by_blocks ? std::move(by_blocks) : make_soxr_resampler(ratio, channel_count);
}

}  // namespace spectrail::audio
