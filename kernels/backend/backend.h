#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "kernels/backend/plans.h"
#include "kernels/backend/ragged.h"
#include "kernels/support/error.h"

namespace spectrail {

// A back end could not run a batch, through no fault of the batch's data.
class BackendError : public Error {
 public:
  enum class Kind {
    kOutOfMemory,  // a smaller batch may fit
    kFailed,       // later batches may work
    kLost,         // no GPU will work again in this process
  };

  BackendError(Kind kind, const std::string& message)
      : Error(kind == Kind::kOutOfMemory ? Fault::kResourceExhausted : Fault::kInternal, message),
        kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

struct FeatureRows {
  PerFeature<std::span<const float>> rows;  // batch.row_count() rows of each wanted feature
  std::span<const float> maxima;            // one for each run, if the plan wants them
};

// Runs whole fused stages over ragged batches, one batch at a time, for one thread at a time.
//
// The back end owns every buffer, so that a GPU can pin them. Fill input(), call one stage, and
// read its result, which lasts until the next call. A stage keeps nothing between batches, so one
// that throws BackendError can be run again elsewhere. Input must be finite; a batch may be empty.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual std::string_view name() const = 0;

  // Input plus output of a batch that this back end runs best.
  virtual size_t batch_bytes() const = 0;

  // Room for batch.input_floats(). It may throw as a stage does.
  virtual std::span<float> input(const RaggedBatch& batch) = 0;

  // Samples to features. A run's input is framing.extent(row_count) samples, padding included.
  virtual FeatureRows analyze_frames(const SpectralPlan& plan, const RaggedBatch& batch) = 0;

  // Log-mel rows to floored log-mel rows and MFCCs. `clip_maxima` has one value for each run.
  virtual FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                                    std::span<const float> clip_maxima) = 0;

  // Spectra to the sum of their windowed inverse FFTs, at framing.sums_offset(). A run's input is
  // framing.overlap() sums left by earlier frames, then its rows of complex bins. Frames are added
  // oldest first, so the way that they are cut into runs changes no bit.
  virtual std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                             const RaggedBatch& batch) = 0;
};

}  // namespace spectrail
