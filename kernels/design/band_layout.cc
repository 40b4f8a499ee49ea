#include "kernels/design/band_layout.h"

#include <bit>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

// Bounds the memory of one frame.
constexpr int64_t kMaxFramePoints = int64_t{1} << 25;

bool is_power_of_two(int size) {
  return size > 0 && std::has_single_bit(static_cast<unsigned>(size));
}

bool holds(const BandLayout& layout, const Band& band) {
  const int size = band.ifft_size;
  if (layout.mode == BandMode::kCritical) return size == band.pass.count;
  if (size == layout.n_fft) return true;
  return layout.mode == BandMode::kDecimated && is_power_of_two(size) && size >= 4 &&
         size < layout.n_fft && size >= band.pass.count;
}

}  // namespace

int64_t BandLayout::span(int64_t sample_count) const {
  if (mode == BandMode::kCritical) return (sample_count + n_fft - 1) / n_fft * n_fft;
  return sample_count == 0 ? 0 : sample_count - 2 * int64_t{first_sample()};
}

int64_t BandLayout::channel_length(const Band& band, int64_t sample_count) const {
  const int64_t samples = span(sample_count);
  return samples / n_fft * band.ifft_size + (samples % n_fft * band.ifft_size + n_fft - 1) / n_fft;
}

void validate(const BandLayout& layout, int channel_count) {
  const int n_fft = layout.n_fft;
  require(is_power_of_two(n_fft) && n_fft >= kMinCriticalFftSize && n_fft <= kMaxBandFftSize,
          "a bank's n_fft must be a power of two from {} to {}, not {}", kMinCriticalFftSize,
          kMaxBandFftSize, n_fft);
  require_within("the band count", std::ssize(layout.bands), 1, kMaxBands);
  require_within("transition_bins", layout.transition_bins, 0, n_fft);
  int64_t points = 0;
  for (int b = 0; const Band& band : layout.bands) {
    require(band.pass.first >= -2 * n_fft && band.pass.first <= n_fft && band.pass.count >= 1 &&
                band.pass.count <= n_fft,
            "band {} has {} bins from bin {}, in an FFT of {}", b, band.pass.count, band.pass.first,
            n_fft);
    require(holds(layout, band), "band {} of {} bins cannot have an inverse FFT of {} in this mode",
            b, band.pass.count, band.ifft_size);
    points += int64_t{band.ifft_size} * channel_count;
    ++b;
  }
  require(points <= kMaxFramePoints,
          "a frame of this bank would have {} samples over its bands and channels, and the limit "
          "is {}; decimate, or use fewer or wider bands",
          points, kMaxFramePoints);
}

}  // namespace spectrail
