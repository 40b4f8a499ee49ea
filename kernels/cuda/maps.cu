// A kernel for each map. Each run brings its own formula, so clips with different settings share a
// launch.
#include "kernels/cuda/map_kernels.h"
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// As OneLane.
struct WarpLanes {
  static constexpr int kCount = kWarpSize;
  static_assert(kCount <= kMaxRowLanes);

  __device__ static int index() { return lane_index(); }

  template <class Visit>
  __device__ static void each(int64_t count, Visit visit) {
    for (int i = lane_index(); i < count; i += kWarpSize) visit(i);
  }

  template <class T>
  __device__ static T sum(T own) {
    return sum_over_lanes(own);
  }
  template <class Term>
  __device__ static float sum_of(int count, Term term) {
    float own = 0;
    each(count, [&](int i) { own += term(i); });
    return sum(own);
  }
  template <class T>
  __device__ static T max(T own) {
    return max_over_lanes(own);
  }
  __device__ static int count_up(bool is_chosen, int& total) {
    const unsigned chosen = __ballot_sync(kAllLanes, is_chosen);
    const int own = total + __popc(chosen << (kWarpSize - 1 - lane_index()));
    total += __popc(chosen);
    return own;
  }
  __device__ static void sync() { __syncwarp(); }
};

// A thread that has a run to itself.
struct LoneThread {
  template <class Visit>
  __device__ static void each(int64_t count, Visit visit) {
    for (int i = 0; i < count; ++i) visit(i);
  }
  __device__ static void sync() {}
};

template <class Map>
constexpr int kUnitThreads =
    maps::ByValue<Map> || maps::ByRow<Map> || maps::ByRun<Map> ? 1 : kWarpSize;

// Some keep much in registers, and none in shared memory.
template <class Map>
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks / 4)
    run_map(const RunMaps work) {
  const int64_t unit = thread_index() / kUnitThreads<Map>;
  if (unit >= work.unit_count) return;
  const auto* const runs = static_cast<const maps::MapRun<Map>*>(work.runs);
  const maps::MapRun<Map>& own =
      runs[find_run(work.run_count, unit, [&](int64_t r) { return runs[r].run.first_row; })];
  const int64_t index = unit - own.run.first_row;
  if constexpr (maps::ByValue<Map>) {
    const int64_t row = index / own.width;
    own.output[index] = own.map(Row(own.run, row), index - row * own.width);
  } else if constexpr (maps::ByRow<Map>) {
    own.map(Row(own.run, index), own.output + index * own.width);
  } else if constexpr (maps::ByRowInLanes<Map>) {
    own.map(Row(own.run, index), own.output + index * own.width, WarpLanes());
  } else if constexpr (maps::ByRun<Map>) {
    own.scan(LoneThread());
  } else {
    own.scan(WarpLanes());
  }
}

template <class Map>
cudaError_t launch_map(const RunMaps& work, cudaStream_t stream) {
  return launch_threads(run_map<Map>, work.unit_count * kUnitThreads<Map>, work, stream);
}

template <class... Maps>
cudaError_t launch_kind(const std::variant<Maps...>* /*kinds*/, const RunMaps& work,
                        cudaStream_t stream) {
  constexpr std::array kLaunchers{launch_map<Maps>...};
  return kLaunchers[work.kind](work, stream);
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    copy_segments(const CopySegments work) {
  const Segment segment = work.segments[find_run(
      work.segments.size, blockIdx.x, [&](int64_t s) { return work.segments[s].first_block; })];
  const int64_t first = (blockIdx.x - segment.first_block) * kCopiedFloatsInBlock;
  const int64_t end = smaller(first + kCopiedFloatsInBlock, segment.count);
  for (int64_t i = first + threadIdx.x; i < end; i += kBlockThreads)
    segment.to[i] = segment.from != nullptr ? segment.from[i] : 0;
}

}  // namespace

cudaError_t launch(const RunMaps& work, cudaStream_t stream) {
  return launch_kind(static_cast<const maps::Any*>(nullptr), work, stream);
}

cudaError_t launch(const CopySegments& work, cudaStream_t stream) {
  return launch_threads(copy_segments, work.block_count * kBlockThreads, work, stream);
}

}  // namespace spectrail::cuda
