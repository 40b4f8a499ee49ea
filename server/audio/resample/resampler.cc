#include "server/audio/resample/resampler.h"

namespace spectrail::audio {

std::unique_ptr<Resampler> make_resampler(int from_hz, int to_hz, int channel_count) {
  const RateRatio ratio = RateRatio::of(from_hz, to_hz);
  std::unique_ptr<Resampler> by_blocks = make_block_resampler(ratio, channel_count);
  return by_blocks ? std::move(by_blocks) : make_soxr_resampler(ratio, channel_count);
}

}  // namespace spectrail::audio
