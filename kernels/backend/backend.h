#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "kernels/backend/plans.h"
#include "kernels/backend/ragged.h"
#include "kernels/backend/row_plans.h"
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

  // The same for input that lies elsewhere, which a CPU need not copy.
  virtual FeatureRows analyze_frames_at(const SpectralPlan& plan, const RaggedBatch& batch,
                                        std::span<const float> samples) {
    std::ranges::copy(samples, input(batch).begin());
    return analyze_frames(plan, batch);
  }

  // Log-mel rows to floored log-mel rows and MFCCs. `clip_maxima` has one value for each run.
  virtual FeatureRows floor_log_mel(const FloorPlan& plan, const RaggedBatch& batch,
                                    std::span<const float> clip_maxima) = 0;

  // Spectra to the sum of their windowed inverse FFTs, at framing.sums_offset(). A run's input is
  // framing.overlap() sums left by earlier frames, then its rows of complex bins. Frames are added
  // oldest first, so the way that they are cut into runs changes no bit.
  virtual std::span<const float> overlap_add(const OverlapAddPlan& plan,
                                             const RaggedBatch& batch) = 0;

  // Samples to rows of band samples. A run's input is (row_count - 1) * hop + n_fft samples.
  // `filters` has one for each band of each run.
  virtual std::span<const float> analyze_bands(const BandPlan& plan, const RaggedBatch& batch,
                                               std::span<const BandFilter> filters) = 0;

  // Rows of band samples to `hop` samples a row. A run's input is row_count + n_fft / hop - 1 rows.
  // `filters` has one for each band.
  virtual std::span<const float> synthesize_bands(const BandPlan& plan, const RaggedBatch& batch,
                                                  std::span<const BandFilter> filters) = 0;

  // Samples to `hop` filtered samples a row. A run's input is its filter's bins up to n_fft / 2,
  // over n_fft, and then (row_count - 1) * hop + n_fft samples.
  virtual std::span<const float> convolve(const ConvolutionPlan& plan,
                                          const RaggedBatch& batch) = 0;

  // Target levels to signals that come close to them, at framing.sums_offset(). A run's input is a
  // signal to start from; for each of its samples, 1 / (n_fft sum(w^2)), or 0 outside the clip; and
  // its rows of targets. `places` has one for each run.
  virtual std::span<const float> griffin_lim(const GriffinLimPlan& plan, const RaggedBatch& batch,
                                             std::span<const ClipPlace> places) = 0;

  // Peaks, links, oscillators and the other stages that their plans describe in full. The result
  // holds each run's rows, and then its carry.
  virtual std::span<const float> compute_rows(const RowPlan& plan, const RaggedBatch& batch) = 0;
};

}  // namespace spectrail
