// Where a bank's channels lie in frequency and in time: all that it takes to invert them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "kernels/design/band_spec.h"

namespace spectrail {

// Bins count modulo n_fft, so a range may begin below 0 or end above n_fft.
struct BinRange {
  int first = 0;
  int count = 0;

  int end() const { return first + count; }
  bool operator==(const BinRange&) const = default;
};

struct Band {
  BinRange pass;  // if the edges move, all that it ever covers
  int ifft_size = 0;

  bool operator==(const Band&) const = default;
};

struct BandLayout {
  int sample_rate_hz = 0;
  BandMode mode = BandMode::kDecimated;
  bool complex_input = false;
  int n_fft = 0;
  int transition_bins = 0;  // on each side of a pass-band
  std::vector<Band> bands;

  bool operator==(const BandLayout&) const = default;

  // A real signal's critical bank turns the spectrum by half a bin, so that it splits in halves.
  bool has_half_bin_shift() const { return mode == BandMode::kCritical && !complex_input; }

  // The frequency of the boundary under a bin.
  double edge_hz(int bin) const {
    return (bin - (has_half_bin_shift() ? 0 : 0.5)) * sample_rate_hz / n_fft;
  }
  double center_hz(const Band& band) const {
    return (edge_hz(band.pass.first) + edge_hz(band.pass.end())) / 2;
  }
  double rate_hz(const Band& band) const {
    return static_cast<double>(sample_rate_hz) * band.ifft_size / n_fft;
  }

  // The first of the bins that a band's inverse FFT holds.
  int ifft_first_bin(const Band& band) const {
    return band.ifft_size == n_fft
               ? 0
               : band.pass.first -
                     std::min(transition_bins, (band.ifft_size - band.pass.count) / 2);
  }

  // Whether more than stop-bands alias in some channel.
  bool aliases_transitions() const {
    return std::ranges::any_of(bands, [&](const Band& band) {
      return band.ifft_size < std::min(n_fft, band.pass.count + 2 * transition_bins);
    });
  }

  // The input sample at which every channel starts. Decimated channels ring before and after the
  // clip, and interpolating them near its ends takes those samples too.
  int first_sample() const { return mode == BandMode::kDecimated ? -n_fft / 4 : 0; }

  // The input samples that the channels of a clip span, from first_sample().
  int64_t span(int64_t sample_count) const;

  int64_t channel_length(const Band& band, int64_t sample_count) const;
};

inline constexpr std::string_view kAliasedTransitionsWarning =
    "at this oversampling the bands' transitions alias, so the bank rebuilds its sound only "
    "roughly";

// Throws Error unless the bands could have come from an analysis.
void validate(const BandLayout& layout, int channel_count);

}  // namespace spectrail
