// The kernels that run the maps, and the one that moves floats between stages.
#pragma once

#include <cuda_runtime.h>

#include "kernels/cuda/device_array.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail::cuda {

// The values, rows or runs that a map is spread over.
template <class Map>
SPECTRAIL_HOST_DEVICE int64_t units_of(const maps::MapRun<Map>& of) {
  if (maps::ByValue<Map>) return of.run.row_count * of.width;
  return maps::ByRow<Map> || maps::ByRowInLanes<Map> ? of.run.row_count : 1;
}

struct RunMaps {
  size_t kind;       // among maps::Any
  const void* runs;  // MapRuns of that kind, whose first_row counts units
  int64_t run_count;
  int64_t unit_count;
};

inline constexpr int64_t kCopiedFloatsInBlock = 4096;

struct Segment {
  const float* from;  // null for zeros
  float* to;
  int64_t count;
  int64_t first_block;
};

struct CopySegments {
  DeviceArray<const Segment> segments;
  int64_t block_count;
};

cudaError_t launch(const RunMaps& work, cudaStream_t stream);
cudaError_t launch(const CopySegments& work, cudaStream_t stream);

}  // namespace spectrail::cuda
