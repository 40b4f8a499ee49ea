// How a flow's buffers become the arrays of its results.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "kernels/ops/flow/flow.h"

namespace spectrail {

// Adds an array to the results, and gives it as they have it.
ArrayInfo declare(Flow& flow, ArrayInfo array);

// Declares an array, whose rows the buffer holds end to end.
void emit(Flow& flow, ArrayInfo array, RingBuffer& rows);

// The same, with no value more than `depth` under the one that `maximum` comes to hold.
void emit_under_floor(Flow& flow, ArrayInfo array, RingBuffer& rows, RingBuffer& maximum,
                      float depth);

// Those rows, for further nodes.
RingBuffer& raise_to_floor(Flow& flow, RingBuffer& rows, int64_t width, RingBuffer& maximum,
                           float depth);

// Gives each row to the host instead. `take` must not throw.
void collect(Flow& flow, RingBuffer& rows, int64_t width,
             std::function<void(int64_t index, const float* row)> take);
void collect_blocks(Flow& flow, RingBuffer& rows, int64_t width,
                    std::function<void(Block&& rows)> take);

// The "waveform", which the report then counts.
void emit_waveform(Flow& flow, Channels channels, const Sound& sound);

// One channel's part of an array.
struct Outlet {
  std::string name;
  std::vector<int64_t> row_shape;
  Count count;
  Tap tap;
};

// `length` columns from `first` on, of each of a buffer's rows. A length of 0 gives one, with no
// axis.
Outlet columns(std::string name, RingBuffer& buffer, int64_t width, int64_t first, int64_t length);

// All of a buffer's rows, for a caller that names them.
inline Outlet vectors(RingBuffer& buffer, int64_t width) {
  return columns({}, buffer, width, 0, width);
}
inline Outlet scalars(RingBuffer& buffer) {
  return columns({}, buffer, 1, 0, 0);
}

// As many of a buffer's samples as `count` says.
Outlet samples(std::string name, RingBuffer& buffer, Count count);

// `build` adds one channel's nodes. The channels of each outlet are interleaved.
void emit_channels(Flows& flows, Channels channels,
                   const std::function<std::vector<Outlet>(Flow& flow)>& build);

}  // namespace spectrail
