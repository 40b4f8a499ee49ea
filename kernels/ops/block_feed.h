#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "kernels/backend/ragged.h"
#include "kernels/ops/crossfade.h"
#include "kernels/ops/framer.h"

namespace spectrail {

// Block b reads n_fft samples from b * hop - lead, and gives the output from b * hop.
struct BlockGeometry {
  int n_fft;
  int hop;
  int lead;
  int sample_floats = 1;
};

// Where a filter that varies is cross-faded. At the input, as in overlap-add, every sample rings
// out through the filter of its own time. At the output, as in a filter-bank sum, the filter of the
// moment acts on the whole past.
enum class Fade { kInput, kOutput };

// The streaming side of overlap-save filters. A block runs once for each keyframe that touches it,
// and the results are added in the keyframes' order.
class BlockFeed {
 public:
  // Blocks under one keyframe. Each channel of a pass is a run.
  struct Pass {
    int64_t first_block;
    int64_t block_count;
    int key;
    Crossfade::Keys all_keys;

    bool is_alone() const { return all_keys.first == all_keys.last; }
  };

  // Takes one plane of finished rows for each channel, a row for each block.
  using Emit = std::function<void(std::span<const float> planes, int64_t block_count)>;

  // The cross-fade must outlive this.
  BlockFeed(BlockGeometry geometry, int channel_count, const Crossfade& crossfade, Fade fade);

  void push(std::span<const float> interleaved);
  int64_t sample_count() const { return sample_count_; }

  // Pads with zeros for as long an output as this.
  void finish(int64_t output_count);
  bool is_done() const { return next_block_ == block_limit_; }

  // Chooses the passes of the next step, and returns its bytes: 0 if there is none. A row of a
  // channel has `row_floats` of output.
  size_t plan(int64_t row_floats, size_t budget_bytes);

  // Calls visit(pass, channel) for each run of the step.
  template <class Visit>
  void for_each_run(Visit visit) const {
    for (const Pass& pass : passes_) {
      for (int c = 0; c < channel_count_; ++c) visit(pass, c);
    }
  }

  int64_t input_floats(const Pass& pass) const;

  // These move their pointer past what they have used.
  void pack(const Pass& pass, int channel, float*& input) const;
  void commit(const float*& rows, const Emit& emit);

 private:
  Crossfade::Keys keys_of(int64_t block) const;
  void add_to_partial(const Pass& pass, std::span<const float> planes);

  BlockGeometry geometry_;
  int channel_count_;
  const Crossfade* crossfade_;
  Fade fade_;
  Framer framer_;
  int64_t sample_count_ = 0;
  int64_t block_limit_ = INT64_MAX;
  int64_t next_block_ = 0;
  int keys_done_ = 0;           // of the next block
  std::vector<float> partial_;  // their sum
  std::vector<Pass> passes_;
  int64_t row_floats_ = 0;
};

}  // namespace spectrail
