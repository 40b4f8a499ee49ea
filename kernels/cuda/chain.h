#pragma once

#include "kernels/backend/graph.h"
#include "kernels/cuda/lane.h"

namespace spectrail::cuda {

// Gives a batch its memory and plans, and writes its upload.
void lay_out_graphs(Lane& lane, std::span<Graph* const> graphs);

// Queues that batch: one upload, the kernels of all its stages, and one download. The graphs'
// results are on the host after a wait.
void queue_batch(Lane& lane);

}  // namespace spectrail::cuda
