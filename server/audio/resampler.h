#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

struct soxr;

namespace spectrail::audio {

// Streams interleaved samples through soxr's "HQ" filter, which is librosa's default. As there, the
// output has no delay and is ceil(input * to / from) samples long.
class Resampler {
 public:
  Resampler(int from_hz, int to_hz, int channel_count);

  // The output of each lasts until the next call.
  std::span<const float> process(std::span<const float> samples);
  std::span<const float> flush();

 private:
  int64_t owed_count() const;
  std::span<const float> run(const float* input, size_t count);

  int64_t from_hz_;
  int64_t to_hz_;
  int channel_count_;
  std::unique_ptr<soxr, void (*)(soxr*)> soxr_;
  int64_t input_count_ = 0;
  int64_t output_count_ = 0;
  std::vector<float> output_;
};

}  // namespace spectrail::audio
