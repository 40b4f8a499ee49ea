#include "kernels/ops/spectral/band_levels.h"

#include <cmath>
#include <numbers>

#include "kernels/design/band_weights.h"
#include "kernels/design/window.h"

namespace spectrail {

SpectralPlan BandLevelsKey::plan() const {
  SpectralPlan made{.framing = {length, length, hop}, .magnitude = !floor_db};
  made.row_floats[floor_db ? kLogMel : kMel] = band_count();
  for (const double value : make_window({}, length))
    made.window.push_back(static_cast<float>(value / length));
  made.mel = make_rectangles(edges_hz, bin_hz, made.framing.bin_count());
  if (floor_db) {
    made.log = {static_cast<float>(std::pow(10, *floor_db / 10)), 10 / std::numbers::ln10_v<float>,
                static_cast<float>(-*floor_db)};
  }
  return made;
}

}  // namespace spectrail
