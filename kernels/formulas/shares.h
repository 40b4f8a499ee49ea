#pragma once

#include "kernels/formulas/host_device.h"

namespace spectrail {

// A bin's part in the two bands that it may lie in. The parts sum to one, or else to zero.
struct BinShares {
  int low_band;
  int high_band;
  float low;
  float high;

  // From a value for each band to one for the bin.
  template <class Values>
  SPECTRAIL_HOST_DEVICE float blend(Values of_band) const {
    return low * of_band(low_band) + high * of_band(high_band);
  }
};

}  // namespace spectrail
