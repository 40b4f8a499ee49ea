// Spectra to peaks, and peaks to tracks.
#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// Calls put(place, value) for each i in [begin, end) whose value_of(i) is above zero, with places
// from 0 in the order of i. Returns their count. The whole warp must call this.
template <class ValueOf, class Put>
__device__ int compact(int begin, int end, ValueOf value_of, Put put) {
  int count = 0;
  for (int first = begin; first < end; first += kWarpSize) {
    const int32_t value = first + lane_index() < end ? value_of(first + lane_index()) : 0;
    const unsigned chosen = __ballot_sync(kAllLanes, value > 0);
    __syncwarp();  // so that a list may shrink in place
    if (value > 0) put(count + __popc(chosen & ((1U << lane_index()) - 1)), value);
    count += __popc(chosen);
  }
  __syncwarp();
  return count;
}

template <class BinAt>
__device__ Peak measure(const PeakRule& rule, int k, BinAt bin) {
  if (rule.measure == PeakMeasure::kLobeSum) return rule.sum_lobe(k, bin);
  if (rule.measure == PeakMeasure::kChirplet) return rule.interpolate<true>(k, bin);
  return rule.interpolate<false>(k, bin);
}

// A warp lists a frame's local maxima, finds the key that keeps the strongest by bisection, and
// then measures a peak in each lane. On sm_120 it needs more than 64 registers.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks - 1)
    pick_peaks(const PickPeaks work) {
  const int64_t row = warp_row();
  if (row >= work.batch.rows.count) return;
  if (work.choice != PickPeaks::kAllRows) {
    const Run run = work.batch.rows.runs[run_of_row(work.batch.rows, row)];
    if (*Row(run, row - run.first_row)[1] != static_cast<float>(work.choice)) return;
  }
  const PeakRule rule = work.rule;
  const int64_t first = row * (rule.n_fft / 2 + 1);
  const auto bin_at = [&](int k) {
    const int source = rule.mirrored(k);
    const float2 bin = work.spectra[first + source];
    return Bin{bin.x, source == k ? bin.y : -bin.y};
  };
  const auto key_at = [&](int k) {
    const float power = bin_at(k).power();
    const bool tops =
        power > fmaxf(bin_at(k - 1).power(), rule.min_power) && power >= bin_at(k + 1).power();
    return tops ? peak_key(power * work.emphasis[k], k) : 0;
  };
  const auto list = [&](int place, int32_t key) { work.keys[first + place] = key; };
  const int found = compact(rule.first_bin, rule.end_bin, key_at, list);

  const int32_t least = least_kept_key(found, rule.max_count, [&](int32_t key) {
    int count = 0;
    for (int i = lane_index(); i < found; i += kWarpSize)
      count += work.keys[first + i] >= key ? 1 : 0;
    return sum_over_lanes(count);
  });
  const int kept = compact(
      0, found, [&](int i) { return work.keys[first + i] >= least ? work.keys[first + i] : 0; },
      list);

  for (int i = lane_index(); i < rule.max_count; i += kWarpSize) {
    Peak peak;
    if (i < kept) {
      const int k = bin_of_key(work.keys[first + i]);
      peak = measure(rule, k, [&](int j) { return bin_at(k + j); });
    }
    const auto put = [&](PeakField field, float value) {
      if (field >= rule.field_count()) return;
      work.batch.output[(row * rule.field_count() + field) * rule.max_count + i] = value;
    };
    put(kPeakFrequency, peak.frequency_hz);
    put(kPeakAmplitude, peak.amplitude);
    put(kPeakPhase, peak.phase);
    put(kPeakChirp, peak.chirp_hz_per_s);
  }
}

struct LinkMemory {
  Track tracks[kMaxPartials];
  float peaks[kMaxPartials];
  int32_t best[kMaxPartials];  // each peak's best match
  float outputs[kMaxPartials];
  int32_t unmatched[kMaxPartials];  // peaks, from 1
  int32_t vacant[kMaxPartials];     // slots, from 1
};

__device__ int nearest_peak(const float* peaks, int count, float target_hz) {
  int below = 0;
  for (int span = count; span > 1; span -= span / 2) {
    if (peaks[below + span / 2] < target_hz) below += span / 2;
  }
  const int above = smaller(below + 1, count - 1);
  return peaks[above] - target_hz < target_hz - peaks[below] ? above : below;
}

// For one warp. New tracks take the free slots in order, and then those whose tracks are in a gap.
__device__ void start_tracks(const LinkRule& rule, LinkMemory& memory) {
  const int count = compact(
      0, rule.slot_count,
      [&](int peak) {
        return memory.best[peak] == kNoMatch && memory.peaks[peak] != kNoPeakHz ? peak + 1 : 0;
      },
      [&](int place, int32_t peak) { memory.unmatched[place] = peak; });
  int vacant_count = 0;
  for (int evicting = 0; evicting < 2 && vacant_count < count; ++evicting) {
    vacant_count += compact(
        0, rule.slot_count,
        [&](int slot) {
          const bool in_gap = memory.tracks[slot].lives > 0;
          return memory.outputs[slot] == 0 && in_gap == (evicting == 1) ? slot + 1 : 0;
        },
        [&](int place, int32_t slot) { memory.vacant[vacant_count + place] = slot; });
  }
  for (int i = lane_index(); i < count; i += kWarpSize) {
    const int peak = memory.unmatched[i] - 1;
    const int slot = memory.vacant[i] - 1;
    memory.outputs[slot] = rule.start_with(peak, memory.peaks[peak], memory.tracks[slot]);
  }
}

// A block follows one stream from frame to frame, with its tracks in shared memory and a thread for
// each. The least of the matches wins whatever their order, so the atomics are deterministic.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    link_peaks(const LinkPeaks work) {
  __shared__ LinkMemory memory;
  const LinkRule rule = work.rule;
  const int64_t count = rule.slot_count;
  const Run run = work.batch.rows.runs[blockIdx.x];
  const auto for_each_slot = [&](auto visit) {
    for (int slot = static_cast<int>(threadIdx.x); slot < count; slot += kBlockThreads) visit(slot);
  };
  int64_t in = run.input_offset;
  int64_t out = (run.first_row + 2 * int64_t{blockIdx.x}) * count;
  for_each_slot([&](int slot) {
    memory.tracks[slot] = {work.batch.input[in + slot], work.batch.input[in + count + slot]};
  });
  in += 2 * count;
  for (int64_t row = 0; row < run.row_count; ++row, in += count + 1, out += count) {
    for_each_slot([&](int peak) {
      memory.peaks[peak] = work.batch.input[in + peak];
      memory.best[peak] = kNoMatch;
    });
    __syncthreads();
    const float f0_hz = work.batch.input[in + count];
    for_each_slot([&](int slot) {
      const Track track = memory.tracks[slot];
      const int peak =
          nearest_peak(memory.peaks, rule.slot_count, rule.target_hz(slot, track, f0_hz));
      atomicMin(&memory.best[peak], rule.match(slot, track, f0_hz, memory.peaks[peak]));
      memory.vacant[slot] = peak;  // which is not in use yet
    });
    __syncthreads();
    for_each_slot([&](int slot) {
      const int peak = memory.vacant[slot];
      const bool won = memory.best[peak] != kNoMatch && memory.best[peak] % kMaxPartials == slot;
      Track& track = memory.tracks[slot];
      memory.outputs[slot] =
          won ? rule.continue_with(peak, memory.peaks[peak], track) : LinkRule::miss(track);
    });
    __syncthreads();
    if (!rule.harmonic && threadIdx.x < kWarpSize) start_tracks(rule, memory);
    __syncthreads();
    for_each_slot([&](int slot) { work.batch.output[out + slot] = memory.outputs[slot]; });
  }
  for_each_slot([&](int slot) {
    work.batch.output[out + slot] = memory.tracks[slot].frequency_hz;
    work.batch.output[out + count + slot] = memory.tracks[slot].lives;
  });
}

}  // namespace

cudaError_t launch(const PickPeaks& work, cudaStream_t stream) {
  return launch_threads(pick_peaks, work.batch.rows.count * kWarpSize, work, stream);
}

cudaError_t launch(const LinkPeaks& work, cudaStream_t stream) {
  return launch_threads(link_peaks, work.batch.rows.runs.size * kBlockThreads, work, stream);
}

}  // namespace spectrail::cuda
