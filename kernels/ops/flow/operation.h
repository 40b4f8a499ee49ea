#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "kernels/ops/flow/flow.h"
#include "kernels/ops/results.h"

namespace spectrail {

// An array of a flow's results. Its rows have the shape of one channel's.
struct Outlet {
  std::string name;
  std::vector<int64_t> row_shape;
  Count count;
  Tap tap;
};

// `length` columns from `first` on, of each of a buffer's rows. A length of 0 gives one, with no
// axis.
Outlet columns(std::string name, RingBuffer& buffer, int64_t width, int64_t first, int64_t length);

// As many of a buffer's samples as `count` says.
Outlet samples(std::string name, RingBuffer& buffer, Count count);

using Flows = std::deque<Flow>;

struct FlowSpec {
  Channels channels;
  // Adds one channel's nodes.
  std::function<std::vector<Outlet>(Flow& flow, int channel)> build;
  // Told how many blocks of input there were.
  std::function<void(int64_t block_count)> at_end;
  // The arrays of a block of input, if that is not one sample. A flow gets its own channel of each.
  std::vector<InputArray> arrays;
  // In place of `build`, for channels that depend on each other: it gives an outlet for each. Nodes
  // that read another flow must go to the last.
  std::function<std::vector<Outlet>(Flows& flows)> build_together;
  // Input channels after the others, which get flows but no outlets.
  int side_channel_count = 0;
};

// A flow for each channel, with their outlets interleaved. The results must outlive the operation.
std::unique_ptr<Operation> make_flow_operation(const FlowSpec& spec, Results& results);

}  // namespace spectrail
