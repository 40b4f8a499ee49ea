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
    if (!frame.is_last()) continue;
    const int64_t kept = frame.carry_at(of.rule) + of.rule.bins_at(c) + 2 * int64_t{bin};
    of.batch.output[kept] = value.x;
    of.batch.output[kept + 1] = value.y;
  }
  of.powers[row * of.bin_total + bin] = power;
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

__device__ Region measure_region(const Vocoding& of, const Frame& frame, const Landscape& powers,
                                 int first_bin, int begin, int end) {
  Region region{};
  for (int k = begin; k < end; ++k) {
    region.power += powers[k];
    region.moment += powers[k] * static_cast<float>(k);
  }
  for (int c = 0; c < of.rule.channel_count; ++c) {
    const int64_t first = (frame.row * of.rule.channel_count + c) * of.bin_total;
    const int64_t kept = frame.run.input_offset + of.rule.bins_at(c);
    Bin sum{0, 0};
    Bin sum_before{0, 0};
    for (int64_t bin = first_bin + begin; bin < first_bin + end; ++bin) {
      const float2 own = of.bins[first + bin];
      const float2 before =
          frame.is_first()
              ? float2{of.batch.input[kept + 2 * bin], of.batch.input[kept + 2 * bin + 1]}
              : of.bins[first + bin - int64_t{of.rule.channel_count} * of.bin_total];
      sum = {sum.re + own.x, sum.im + own.y};
      sum_before = {sum_before.re + before.x, sum_before.im + before.y};
      region.earlier += power_of(before);
    }
    const Bin product = sum.times_conjugate(sum_before);
    region.product = {region.product.re + product.re, region.product.im + product.im};
  }
  return region;
}

// The thread at each valley walks its region, which is a few bins as a rule.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    find_rotations(const FindRotations work) {
  const Vocoding& of = work.of;
  const int64_t row = thread_index() / work.layer.bin_count;
  if (row >= of.batch.rows.count) return;
  const int begin = static_cast<int>(thread_index() - row * work.layer.bin_count);
  const Landscape powers(of, work.layer, row);
  if (begin > 0 && !powers.is_valley(begin)) return;
  const int end = powers.region_end(begin);
  const Frame frame(of, row);
  const Rotation rotation =
      of.rule.rotation_of(measure_region(of, frame, powers, work.layer.first_bin, begin, end),
                          work.layer, frame.position(of).advance(), frame.position(of).restart());
  for (int k = begin; k < end; ++k)
    of.rotations[powers.first + k] = {rotation.cycles, rotation.frequency};
}

// Frames come one after another, so a stream's block is large enough to take most of one at once.
constexpr int kPhaseThreads = 512;

// For a whole block. Each bin's rotation becomes its angle and its gain.
__device__ void find_angles(const AccumulatePhases& work, const VocoderRule& rule,
                            const Frame& frame) {
  const Vocoding& of = work.of;
  const int64_t first = frame.row * of.bin_total;
  const auto earlier = [&](int bin) {
    return frame.row > frame.run.first_row
               ? of.rotations[first - of.bin_total + bin].x
               : of.batch.input[frame.run.input_offset + rule.angles_at() + bin];
  };
  const FramePosition position = frame.position(of);
  const BandLayers layers = position.layers();
  const BandLayers before = position.layers_before();
  for (int bin = static_cast<int>(threadIdx.x); bin < of.bin_total; bin += kPhaseThreads) {
    float gain = 0;
    for (int band = 0; band < kVocoderBands; ++band) {
      const MelBand range = work.ranges[layers.of(band) * kVocoderBands + band];
      const int offset = bin - range.first_bin;
      if (offset >= 0 && offset < range.bin_count) gain += work.shares[range.first_weight + offset];
    }
    const float2 stored = of.rotations[first + bin];
    const float angle =
        gain > 0 ? rule.angle_of({stored.x, stored.y}, position.key(), bin, before, earlier) : 0;
    of.rotations[first + bin] = {angle, gain};
    if (frame.is_last()) of.batch.output[frame.carry_at(rule) + rule.angles_at() + bin] = angle;
  }
}

// A block takes a run, frame by frame.
__global__ void __launch_bounds__(kPhaseThreads, 1) accumulate_phases(const AccumulatePhases work) {
  __shared__ VocoderRule rule;  // whose layers are indexed at run time
  Frame frame(work.of, work.of.batch.rows.runs[blockIdx.x].first_row);
  if (threadIdx.x == 0) rule = work.of.rule;
  for (int64_t i = 0; i < frame.run.row_count; ++i, ++frame.row) {
    __syncthreads();
    find_angles(work, rule, frame);
  }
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

cudaError_t launch(const FindRotations& work, cudaStream_t stream) {
  return launch_threads(find_rotations, work.of.batch.rows.count * work.layer.bin_count, work,
                        stream);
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
