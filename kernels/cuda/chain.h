#pragma once

#include "kernels/backend/graph.h"
#include "kernels/cuda/lane.h"

namespace spectrail::cuda {

// Queues a batch of graphs: one upload, the kernels of all their stages, and one download. Returns
// whether there is a download, after which their results are on the host.
bool queue_graphs(Lane& lane, std::span<Graph* const> graphs);

}  // namespace spectrail::cuda
