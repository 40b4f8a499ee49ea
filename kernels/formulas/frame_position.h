// Frames that lie unevenly. A run's first view has its carry, and then a Position for each row and
// for the one before. The other views are the channels of each source of samples in turn.
#pragma once

#include "kernels/formulas/row.h"

namespace spectrail {

// Which of the vocoder's layers each band takes. All start with the first.
struct BandLayers {
  uint32_t bits;

  SPECTRAIL_HOST_DEVICE int of(int band) const { return static_cast<int>(bits >> 4 * band & 15); }
  SPECTRAIL_HOST_DEVICE void set(int band, int layer) { bits |= layer << 4 * band; }
};

// Which of a frame's bins go back to their own phases.
enum class Restart : int32_t {  // NOLINT(performance-enum-size): it fills a word
  kNone,
  kRisen,
  kAll
};

struct Position {
  int64_t centre;  // the frame's, in samples at the full rate
  Restart restart;
  BandLayers layers;
};

class FramePosition {
 public:
  SPECTRAIL_HOST_DEVICE FramePosition(const Run& run, int64_t carry_floats, int64_t row_in_run)
      : row_(run, row_in_run), before_(row_[0] + carry_floats) {}

  // In samples, from the frame before.
  SPECTRAIL_HOST_DEVICE float advance() const {
    return static_cast<float>(larger<int64_t>(0, centre() - load<int64_t>(before_)));
  }
  SPECTRAIL_HOST_DEVICE Restart restart() const { return own().restart; }
  SPECTRAIL_HOST_DEVICE BandLayers layers() const { return own().layers; }
  SPECTRAIL_HOST_DEVICE BandLayers layers_before() const { return load<Position>(before_).layers; }
  SPECTRAIL_HOST_DEVICE uint64_t key() const { return row_.index; }

  // In a channel that keeps one sample of 2^octaves, the frame's centre lies fraction() of a sample
  // after this one.
  SPECTRAIL_HOST_DEVICE const float* centre_in(int64_t channel, int octaves = 0) const {
    return row_.at(1 + static_cast<int>(channel), centre() >> octaves);
  }
  SPECTRAIL_HOST_DEVICE float fraction(int octaves) const {
    return static_cast<float>(centre() & ((1 << octaves) - 1)) / static_cast<float>(1 << octaves);
  }

 private:
  SPECTRAIL_HOST_DEVICE Position own() const {
    return load<Position>(before_ + kWordsOf<Position>);
  }
  SPECTRAIL_HOST_DEVICE int64_t centre() const {
    return load<int64_t>(before_ + kWordsOf<Position>);
  }

  Row row_;
  const float* before_;
};

}  // namespace spectrail
