#pragma once

#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <span>

namespace spectrail::audio {

// In lowest terms.
struct RateRatio {
  static RateRatio of(int from_hz, int to_hz) {
    const int divisor = std::gcd(from_hz, to_hz);
    return {from_hz / divisor, to_hz / divisor};
  }

  int from = 1;
  int to = 1;

  int64_t output_count(int64_t input_count) const { return (input_count * to + from - 1) / from; }

  bool operator==(const RateRatio&) const = default;
};

struct ResamplerStart {
  int64_t input = 0;
  int64_t output = 0;
};

// Streams interleaved samples through soxr's "HQ" filter, which is librosa's default. As there, the
// output has no delay, and its length is rounded up.
class Resampler {
 public:
  virtual ~Resampler() = default;

  // Before any samples. It will give its output from that sample or a little earlier, with the same
  // bits as from the start, and says which input it needs first. Nothing if it cannot.
  virtual std::optional<ResamplerStart> skip_to(int64_t /*output_sample*/) { return std::nullopt; }

  // The output of each lasts until the next call.
  virtual std::span<const float> process(std::span<const float> samples) = 0;
  virtual std::span<const float> flush() = 0;
};

// The faster of the next two that takes these rates.
std::unique_ptr<Resampler> make_resampler(int from_hz, int to_hz, int channel_count);

// Null unless the ratio has a BlockDesign.
std::unique_ptr<Resampler> make_block_resampler(RateRatio ratio, int channel_count);

std::unique_ptr<Resampler> make_soxr_resampler(RateRatio ratio, int channel_count);

}  // namespace spectrail::audio
