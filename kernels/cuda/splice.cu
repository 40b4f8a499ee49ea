// The stages that read uneven frames in the time domain.
#include "kernels/cuda/rows.cuh"
#include "kernels/cuda/stretch_kernels.h"

namespace spectrail::cuda {
namespace {

constexpr int kWarps = kBlockThreads / kWarpSize;

// Merits are positive, so with its shift below it, the best is the largest number.
__device__ uint64_t best_in_block(uint64_t own) {
  __shared__ uint64_t bests[kWarps];
  own = max_over_lanes(own);
  if (lane_index() == 0) bests[threadIdx.x / kWarpSize] = own;
  __syncthreads();
  for (const uint64_t best : bests) own = larger(own, best);
  return own;
}

// A block takes a run, piece by piece, with the carry in the output as its state. Neighbouring
// threads try neighbouring shifts, so their reads are coalesced and the tail's are broadcast.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    splice_pieces(const SplicePieces work) {
  const SolaRule rule = work.rule;
  const DeviceArray<const float> input = work.batch.input;
  const DeviceArray<float> output = work.batch.output;
  const Run run = work.batch.rows.runs[blockIdx.x];
  const int thread = static_cast<int>(threadIdx.x);
  const int64_t first = run.first_row * rule.row_floats() + blockIdx.x * rule.carry_floats();
  const int64_t tails = first + run.row_count * rule.row_floats();
  for (int64_t i = thread; i < rule.row_floats(); i += kBlockThreads)
    output[tails + i] = input[run.input_offset + i];
  auto shift = static_cast<int>(input[run.input_offset + rule.row_floats()]);
  for (int64_t row = 0; row < run.row_count; ++row) {
    __syncthreads();
    const FramePosition position(run, rule.carry_floats(), row);
    if (position.advance() != static_cast<float>(rule.hop)) {
      uint64_t best = 0;
      for (int trial = thread - rule.reach; trial < rule.reach; trial += kBlockThreads) {
        float product = 0;
        float energy = 0;
        for (int64_t c = 0; c < rule.channel_count; ++c) {
          const float* const samples = position.centre_in(c) - rule.hop + trial;
          for (int n = 0; n < rule.hop; ++n) {
            product = fmaf(samples[n], output[tails + c * rule.hop + n], product);
            energy = fmaf(samples[n], samples[n], energy);
          }
        }
        const uint64_t merit = same_bits_as<uint32_t>(rule.merit(product, energy, trial));
        best = larger(best, merit << 32 | static_cast<uint32_t>(rule.reach - trial));
      }
      shift = rule.reach - static_cast<int>(best_in_block(best) & UINT32_MAX);
    }
    for (int64_t i = thread; i < rule.row_floats(); i += kBlockThreads) {
      const int n = static_cast<int>(i % rule.hop);
      const float* const sample = position.centre_in(i / rule.hop) + shift + n;
      output[first + row * rule.row_floats() + i] =
          rule.fade(output[tails + i], sample[-rule.hop], n);
      output[tails + i] = *sample;
    }
  }
  if (thread == 0) output[tails + rule.row_floats()] = static_cast<float>(shift);
}

constexpr int kSampleLanes = 8;

// Each sample has taps of its own, so a few lanes share it and read them side by side.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    interpolate(const Interpolate work) {
  const SincRule rule = work.rule;
  const int64_t index = thread_index() / kSampleLanes;
  const int64_t row = index / kSincRowSamples;
  const Run run = work.batch.rows.runs[run_of_row(work.batch.rows, row)];
  const Row own(run, row - run.first_row);
  const SincRow start(rule.step, own.index);
  const SincPlace place(rule, start.fraction, static_cast<int>(index % kSincRowSamples));
  const float* const samples = own.at(0, start.centre + place.first_sample);
  float sum = 0;
  for (int i = lane_index() % kSampleLanes; i < rule.tap_count; i += kSampleLanes) {
    const float low = work.taps[place.first_tap + i];
    const float high = work.taps[place.first_tap + rule.tap_count + i];
    sum = fmaf(fmaf(place.fraction, high - low, low), samples[i], sum);
  }
  sum = sum_over_lanes<kSampleLanes>(sum);
  if (lane_index() % kSampleLanes == 0) work.batch.output[index] = sum;
}

}  // namespace

cudaError_t launch(const SplicePieces& work, cudaStream_t stream) {
  return launch_threads(splice_pieces, work.batch.rows.runs.size * kBlockThreads, work, stream);
}

cudaError_t launch(const Interpolate& work, cudaStream_t stream) {
  static_assert(kSincRowSamples * kSampleLanes % kBlockThreads == 0);
  return launch_threads(interpolate, work.batch.output.size * kSampleLanes, work, stream);
}

}  // namespace spectrail::cuda
