#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "kernels/backend/plans.h"
#include "kernels/backend/ragged.h"

namespace spectrail {

struct FeatureRows {
  PerFeature<std::span<const float>> rows;  // batch.row_count() rows of each wanted feature
  std::span<const float> maxima;            // one for each run, if the plan wants them
};

// Runs whole fused stages over ragged batches, one batch at a time, for one thread at a time.
//
// The back end owns every buffer, so that a GPU can pin them. Fill input(), call one stage, and
// read its result, which lasts until the next call. A stage keeps nothing between batches, so one
// that throws can be run again elsewhere. Input must be finite; a batch may be empty.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual std::string_view name() const = 0;

  // Input plus output of a batch that this back end runs best.
  virtual size_t batch_bytes() const = 0;

  virtual std::span<float> input(const RaggedBatch& batch) = 0;

  // Samples to features. A run's input is framing.extent(row_count) samples, padding included.
  virtual FeatureRows analyze_frames(const SpectralPlan& plan, const RaggedBatch& batch) = 0;

  // Log-mel rows to floored log-mel rows and MFCCs. `clip_maxima` has one value for each run.
  virtual FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                                    std::span<const float> clip_maxima) = 0;

  // Spectra to the sum of their windowed inverse FFTs, at plan.output_offset(). A run's input is
  // framing.overlap() sums left by earlier frames, then its rows of complex bins. Frames are added
  // oldest first, so the way that they are cut into runs changes no bit.
  virtual std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                             const RaggedBatch& batch) = 0;
};

}  // namespace spectrail
