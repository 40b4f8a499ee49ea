// The phase vocoder, around cuFFT. Only accumulate_phases follows time; the others take all frames
// at once. A layer's arrays hold a row for each channel of each frame.
#include "kernels/cuda/rows.cuh"
#include "kernels/cuda/stretch_kernels.h"

namespace spectrail::cuda {
namespace {

// One frame's place in its batch.
struct Frame {
  __device__ Frame(const Vocoding& of, int64_t batch_row)
      : row(batch_row), index(run_of_row(of.batch.rows, row)), run(of.batch.rows.runs[index]) {}

  __device__ bool is_first() const { return row == run.first_row; }
  __device__ bool is_last() const { return row + 1 == run.first_row + run.row_count; }

  __device__ FramePosition position(const Vocoding& of) const {
    return {run, of.rule.carry_floats(), row - run.first_row};
  }
  // In the output.
  __device__ int64_t carry_at(const VocoderRule& rule) const {
    return (run.first_row + run.row_count) * rule.row_floats() + index * rule.carry_floats();
  }

  int64_t row;
  int64_t index;
  Run run;
};

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    cut_layer(const CutLayer work) {
  const Vocoding& of = work.of;
  const int size = work.layer.size;
  const int64_t out = warp_row() * size;
  if (out >= work.frames.size) return;
  const int64_t row = warp_row() / of.rule.channel_count;
  if (row >= of.batch.rows.count) {
    for (int i = lane_index(); i < size; i += kWarpSize) work.frames[out + i] = 0;
    return;
  }
  const int64_t channel =
      work.index * int64_t{of.rule.channel_count} + warp_row() % of.rule.channel_count;
  const float* const samples =
      Frame(of, row).position(of).centre_in(channel, work.layer.octaves) - size / 2;
  for (int i = lane_index(); i < size; i += kWarpSize) {
    const int n = i < size / 2 ? i + size / 2 : i - size / 2;
    work.frames[out + i] = samples[n] * work.windows[work.layer.first_window + n];
  }
}

// A thread takes one bin of all channels. It makes up for the fraction of a sample between a
// decimated source and the frame's centre.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    gather_layer(const GatherLayer work) {
  const Vocoding& of = work.of;
  const Layer layer = work.layer;
  const int64_t row = thread_index() / layer.bin_count;
  if (row >= of.batch.rows.count) return;
  const int k = static_cast<int>(thread_index() - row * layer.bin_count);
  const int bin = layer.first_bin + k;
  const Frame frame(of, row);
  const float fraction = frame.position(of).fraction(layer.octaves);
  const Bin delay =
      fraction > 0
          ? from_polar(1, fraction * static_cast<float>(k) / static_cast<float>(layer.size))
          : Bin{1, 0};
  float power = 0;
  for (int c = 0; c < of.rule.channel_count; ++c) {
    const int64_t line = row * of.rule.channel_count + c;
    const float2 value = times(work.spectra[line * (layer.size / 2 + 1) + k], {delay.re, delay.im});
    of.bins[line * of.bin_total + bin] = value;
    power += power_of(value);
  }
  of.powers[row * of.bin_total + bin] = power;
  if (frame.is_last()) of.batch.output[frame.carry_at(of.rule) + of.rule.powers_at() + bin] = power;
}

// One layer's powers in one frame.
struct Landscape {
  __device__ Landscape(const Vocoding& vocoding, const Layer& layer, int64_t row)
      : powers(vocoding.powers),
        first(row * vocoding.bin_total + layer.first_bin),
        count(layer.bin_count),
        is_locked(vocoding.rule.phasing == Phasing::kLocked) {}

  __device__ float operator[](int k) const { return k < count ? powers[first + k] : 0; }

  __device__ bool is_valley(int k) const {
    return !is_locked || (k > 0 && (*this)[k] < (*this)[k - 1] && (*this)[k] <= (*this)[k + 1]);
  }
  __device__ int region_end(int k) const {
    while (++k < count && !is_valley(k)) {
    }
    return k;
  }

  DeviceArray<const float> powers;
  int64_t first;
  int count;
  bool is_locked;
};

// The thread at each valley walks its region, which is a few bins as a rule.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    sum_regions(const SumRegions work) {
  const Vocoding& of = work.of;
  const int64_t line = thread_index() / work.layer.bin_count;
  const int64_t row = line / of.rule.channel_count;
  if (row >= of.batch.rows.count) return;
  const int begin = static_cast<int>(thread_index() - line * work.layer.bin_count);
  const Landscape powers(of, work.layer, row);
  if (begin > 0 && !powers.is_valley(begin)) return;
  const int end = powers.region_end(begin);
  const int64_t first = line * of.bin_total + work.layer.first_bin;
  float2 sum{0, 0};
  for (int k = begin; k < end; ++k)
    sum = {sum.x + of.bins[first + k].x, sum.y + of.bins[first + k].y};
  for (int k = begin; k < end; ++k) of.sums[first + k] = sum;

  const Frame frame(of, row);
  const int64_t kept =
      frame.carry_at(of.rule) + of.rule.sums_at(line - row * of.rule.channel_count);
  for (int64_t bin = work.layer.first_bin + begin;
       frame.is_last() && bin < work.layer.first_bin + end; ++bin) {
    of.batch.output[kept + 2 * bin] = sum.x;
    of.batch.output[kept + 2 * bin + 1] = sum.y;
  }
}

__device__ Region measure_region(const Vocoding& of, const Frame& frame, const Landscape& powers,
                                 int first_bin, int begin, int end) {
  const DeviceArray<const float> input = of.batch.input;
  Region region{};
  int peak = begin;
  for (int k = begin; k < end; ++k) {
    region.power += powers[k];
    region.moment += powers[k] * static_cast<float>(k);
    region.earlier += frame.is_first()
                          ? input[frame.run.input_offset + of.rule.powers_at() + first_bin + k]
                          : of.powers[powers.first - of.bin_total + k];
    if (powers[k] >= powers[peak]) peak = k;
  }
  const int64_t bin = first_bin + peak;
  for (int c = 0; c < of.rule.channel_count; ++c) {
    const int64_t at = (frame.row * of.rule.channel_count + c) * of.bin_total + bin;
    const int64_t kept = frame.run.input_offset + of.rule.sums_at(c) + 2 * bin;
    const float2 before = frame.is_first()
                              ? float2{input[kept], input[kept + 1]}
                              : of.sums[at - int64_t{of.rule.channel_count} * of.bin_total];
    const Bin product = Bin{of.sums[at].x, of.sums[at].y}.times_conjugate({before.x, before.y});
    region.product = {region.product.re + product.re, region.product.im + product.im};
  }
  return region;
}

// Likewise, with a warp for each frame, so that it can sum each band's blur.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    find_rotations(const FindRotations work) {
  const Vocoding& of = work.of;
  const int64_t row = warp_row();
  if (row >= of.batch.rows.count) return;
  const Frame frame(of, row);
  const Landscape powers(of, work.layer, row);
  float whole = 0;
  for (int band = 0, begin = 0; band < kVocoderBands; ++band) {
    const int end = work.band_ends[work.index * kVocoderBands + band];
    float total = 0;
    float in_valleys = 0;
    for (int k = begin + lane_index(); k < end; k += kWarpSize) {
      const bool is_valley = powers.is_valley(k);
      total += powers[k];
      in_valleys += is_valley ? powers[k] : 0;
      if (k > 0 && !is_valley) continue;
      const int next = powers.region_end(k);
      const Rotation rotation = of.rule.rotation_of(
          measure_region(of, frame, powers, work.layer.first_bin, k, next), work.layer,
          frame.position(of).advance(), frame.position(of).attack());
      for (int i = k; i < next; ++i)
        of.rotations[powers.first + i] = {rotation.cycles, rotation.frequency};
    }
    total = sum_over_lanes(total) + kTiny;
    whole += total;
    const float share = sum_over_lanes(in_valleys) / total;
    if (lane_index() == 0) of.blurs[(row * kMaxLayers + work.index) * kVocoderBands + band] = share;
    begin = end;
  }
  if (lane_index() == 0 && work.index == 0) of.totals[row] = whole;
}

// Each band's layer in a frame, and in the one before.
struct Choices {
  const int* now;
  const int* before;
  bool is_birth;
};

// Frames come one after another, so a stream's block is large enough to take most of one at once.
constexpr int kPhaseThreads = 512;

// For a whole block. Each bin's rotation becomes its angle and its gain.
__device__ void find_angles(const AccumulatePhases& work, const VocoderRule& rule,
                            const Frame& frame, Choices choices) {
  const Vocoding& of = work.of;
  const int64_t first = frame.row * of.bin_total;
  const auto earlier = [&](int bin) {
    return frame.row > frame.run.first_row
               ? of.rotations[first - of.bin_total + bin].x
               : of.batch.input[frame.run.input_offset + rule.angles_at() + bin];
  };
  const auto choice_before = [&](int band) { return choices.before[band]; };
  for (int bin = static_cast<int>(threadIdx.x); bin < of.bin_total; bin += kPhaseThreads) {
    float gain = 0;
    for (int band = 0; band < kVocoderBands; ++band) {
      const MelBand range = work.ranges[choices.now[band] * kVocoderBands + band];
      const int offset = bin - range.first_bin;
      if (offset >= 0 && offset < range.bin_count) gain += work.shares[range.first_weight + offset];
    }
    const float2 stored = of.rotations[first + bin];
    const Rotation rotation{stored.x, choices.is_birth ? -1 : stored.y};
    const float angle =
        gain > 0 ? rule.angle_of(rotation, frame.run.first_index + frame.row - frame.run.first_row,
                                 bin, choice_before, earlier)
                 : 0;
    of.rotations[first + bin] = {angle, gain};
    if (frame.is_last()) of.batch.output[frame.carry_at(rule) + rule.angles_at() + bin] = angle;
  }
}

// A block takes a run, frame by frame: it chooses each band's layer, and then all threads find the
// angles of the chosen bins from those of the frame before.
__global__ void __launch_bounds__(kPhaseThreads, 1) accumulate_phases(const AccumulatePhases work) {
  __shared__ VocoderRule rule;  // whose layers are indexed at run time
  __shared__ float blurs[kMaxLayers * kVocoderBands];
  __shared__ int choices[2][kVocoderBands];
  __shared__ bool is_birth;
  const Vocoding& of = work.of;
  const int thread = static_cast<int>(threadIdx.x);
  Frame frame(of, of.batch.rows.runs[blockIdx.x].first_row);
  const int64_t carried = frame.run.input_offset;
  if (thread == 0) rule = of.rule;
  if (thread < kMaxLayers * kVocoderBands)
    blurs[thread] = of.batch.input[carried + of.rule.blurs_at() + thread];
  if (thread < kVocoderBands)
    choices[1][thread] = static_cast<int>(of.batch.input[carried + of.rule.choices_at() + thread]);
  __syncthreads();

  int now = 1;
  float recent = of.batch.input[carried + rule.power_at()];
  for (int64_t i = 0; i < frame.run.row_count; ++i, ++frame.row) {
    now = 1 - now;
    if (thread == 0)
      is_birth = rule.is_birth(of.totals[frame.row], frame.position(of).advance(), recent);
    if (thread < kVocoderBands) {
      choices[now][thread] = rule.choose(
          thread, frame.position(of).advance(),
          [&](int l) -> float& { return blurs[l * kVocoderBands + thread]; },
          [&](int l) { return of.blurs[(frame.row * kMaxLayers + l) * kVocoderBands + thread]; });
    }
    __syncthreads();
    find_angles(work, rule, frame, {choices[now], choices[1 - now], is_birth});
    __syncthreads();
  }
  const int64_t kept = frame.carry_at(rule);
  if (thread == 0) of.batch.output[kept + rule.power_at()] = recent;
  if (thread < kMaxLayers * kVocoderBands)
    of.batch.output[kept + rule.blurs_at() + thread] = blurs[thread];
  if (thread < kVocoderBands)
    of.batch.output[kept + rule.choices_at() + thread] = static_cast<float>(choices[now][thread]);
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    rotate_bins(const RotateBins work) {
  const Vocoding& of = work.of;
  const int64_t index = thread_index();
  if (index >= of.bins.size) return;
  const int64_t line = index / of.bin_total;
  const float2 rotation =
      of.rotations[line / of.rule.channel_count * of.bin_total + (index - line * of.bin_total)];
  const Bin rotor = from_polar(rotation.y, rotation.x);
  of.bins[index] = times(of.bins[index], {rotor.re, rotor.im});
}

// Bins beyond the ends of a whole spectrum are mirror images.
__device__ float2 bin_of(const Vocoding& of, const Layer& layer, int64_t first, int k) {
  const int top = layer.bin_count - 1;
  const int image = k < 0 ? -k : k > top && layer.is_whole() ? 2 * top - k : k;
  if (image > top) return {0, 0};
  const float2 value = of.bins[first + layer.first_bin + image];
  return {value.x, k == 0 ? 0 : image == k ? value.y : -value.y};
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    fold_layers(const FoldLayers work) {
  const Vocoding& of = work.of;
  if (thread_index() >= work.spectra.size) return;
  const int size = of.rule.layers[0].size;
  const int64_t line = thread_index() / (size / 2 + 1);
  const int m = static_cast<int>(thread_index() - line * (size / 2 + 1));
  const int64_t first = line * of.bin_total;
  float2 sum{0, 0};
  if (first < of.bins.size) {
    sum = of.bins[first + m];
    for (int l = 1; l < kMaxLayers; ++l) {
      const Layer layer = of.rule.layers[l];
      if (l >= of.rule.layer_count || (m - kFoldBins) * layer.fineness >= layer.bin_count) continue;
      for (int j = -kFoldBins * layer.fineness; j <= kFoldBins * layer.fineness; ++j) {
        const float weight = work.folds[layer.first_fold + (j < 0 ? -j : j)];
        const float2 value = bin_of(of, layer, first, m * layer.fineness + j);
        sum = {fmaf(weight, value.x, sum.x), fmaf(weight, value.y, sum.y)};
      }
    }
  }
  work.spectra[thread_index()] = fit_for_inverse(sum, m, size);
}

// A thread adds a frame's rising half to the fading half of the one before.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    join_hops(const JoinHops work) {
  const Vocoding& of = work.of;
  const int hop = of.rule.hop;
  const int size = of.rule.layers[0].size;
  const int64_t line = thread_index() / hop;
  const int64_t row = line / of.rule.channel_count;
  if (row >= of.batch.rows.count) return;
  const int n = static_cast<int>(thread_index() - line * hop);
  const int64_t column = thread_index() - row * of.rule.row_floats();
  const Frame frame(of, row);
  const auto fading = [&](int64_t at) { return work.frames[at * size + n] * work.fade[hop + n]; };
  const float before = frame.is_first() ? of.batch.input[frame.run.input_offset + column]
                                        : fading(line - of.rule.channel_count);
  of.batch.output[thread_index() + frame.index * of.rule.carry_floats()] =
      before + work.frames[(line + 1) * size - hop + n] * work.fade[n];
  if (frame.is_last()) of.batch.output[frame.carry_at(of.rule) + column] = fading(line);
}

}  // namespace

cudaError_t launch(const CutLayer& work, cudaStream_t stream) {
  return launch_threads(cut_layer, work.frames.size / work.layer.size * kWarpSize, work, stream);
}

cudaError_t launch(const GatherLayer& work, cudaStream_t stream) {
  return launch_threads(gather_layer, work.of.batch.rows.count * work.layer.bin_count, work,
                        stream);
}

cudaError_t launch(const SumRegions& work, cudaStream_t stream) {
  return launch_threads(
      sum_regions, work.of.batch.rows.count * work.of.rule.channel_count * work.layer.bin_count,
      work, stream);
}

cudaError_t launch(const FindRotations& work, cudaStream_t stream) {
  return launch_threads(find_rotations, work.of.batch.rows.count * kWarpSize, work, stream);
}

cudaError_t launch(const AccumulatePhases& work, cudaStream_t stream) {
  return launch_threads(accumulate_phases, work.of.batch.rows.runs.size * kPhaseThreads, work,
                        stream, kPhaseThreads);
}

cudaError_t launch(const RotateBins& work, cudaStream_t stream) {
  return launch_threads(rotate_bins, work.of.bins.size, work, stream);
}

cudaError_t launch(const FoldLayers& work, cudaStream_t stream) {
  return launch_threads(fold_layers, work.spectra.size, work, stream);
}

cudaError_t launch(const JoinHops& work, cudaStream_t stream) {
  return launch_threads(join_hops, work.of.batch.rows.count * work.of.rule.row_floats(), work,
                        stream);
}

}  // namespace spectrail::cuda
