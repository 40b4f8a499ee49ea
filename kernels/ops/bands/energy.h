#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/backend/plans.h"
#include "kernels/design/band_design.h"
#include "kernels/ops/results.h"

namespace spectrail {

// Rows of band samples in; "band-energy" out: each band's mean square over the hop around each
// frame's centre. A band's sample stands for all the input samples that are nearest to it.
class BandEnergy {
 public:
  // The design, the plan and the results must outlive this.
  BandEnergy(const BandDesign& design, const BandPlan& plan, const Framing& framing,
             Channels channels, Results& results);

  // One plane of rows for each channel. The clip has at least `sample_count` samples.
  void add(std::span<const float> planes, int64_t block_count, int64_t sample_count);
  void finish(int64_t sample_count);

 private:
  // In input samples, from the channels' first.
  double frame_start(int64_t frame) const;
  int64_t frame_at(double time) const;
  void add_band(const float* samples, size_t band, int64_t column);
  void write_until(int64_t end_frame);

  const BandDesign* design_;
  const BandPlan* plan_;
  Framing framing_;
  int64_t row_floats_;
  ArrayWriter writer_;
  int64_t next_block_ = 0;
  int64_t next_frame_ = 0;
  std::vector<double> open_frames_;
};

}  // namespace spectrail
