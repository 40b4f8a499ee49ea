// Arrays whose shapes are known only once the clip has ended. Until then, their lengths are 0.
#pragma once

#include <functional>
#include <utility>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

struct WholeLayout {
  bool transposes = false;
  int copies = 0;  // on a first axis of their own, unless it is 0
  float pad_value = 0;
  // For a transposed array: how many rows there are if the buffer's last one repeats, and how many
  // with the padding after those.
  std::function<std::pair<int64_t, int64_t>()> count_rows;
};

// `array` describes the buffer's rows.
void emit_whole(Flow& flow, ArrayInfo array, RingBuffer& rows, WholeLayout layout);

// Of an integer type: `value`, as often as `filled_count` says, and then zeros.
struct Counts {
  int64_t length = 1;
  int64_t filled_count = 1;
  int64_t value = 1;
};

// `count` is asked once `after` is closed.
void emit_counts(Flow& flow, ArrayInfo array, const RingBuffer& after,
                 const std::function<Counts()>& count);

}  // namespace spectrail
