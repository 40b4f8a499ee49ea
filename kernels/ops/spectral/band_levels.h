// A coarse spectrum for detectors: sums over bands of bins, under a Hann window that sums to a
// half.
#pragma once

#include <optional>
#include <vector>

#include "kernels/backend/plans.h"

namespace spectrail {

struct BandLevelsKey {
  int length;
  int hop;
  double bin_hz;
  std::vector<double> edges_hz;
  // With it, each band's power in dB above it, so that the zeros beyond a buffer's ends are
  // silence. Without it, each band's sum of magnitudes.
  std::optional<double> floor_db;

  bool operator==(const BandLevelsKey&) const = default;

  int band_count() const { return static_cast<int>(edges_hz.size()) - 1; }
  SpectralPlan plan() const;
};

}  // namespace spectrail
