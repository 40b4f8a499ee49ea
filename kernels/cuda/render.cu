// Partials and noise envelopes to samples, or to the spectra that an inverse FFT turns into them.
#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

static_assert(kPieceSamples == kBlockThreads);

SPECTRAIL_HOST_DEVICE int64_t blocks_for(int64_t threads) {
  return (threads + kBlockThreads - 1) / kBlockThreads;
}

// A block renders one piece of a hop. Its threads each tune a slot's oscillators into shared
// memory, and then each add all of them up at one sample, in the slots' order.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    run_oscillators(const RunOscillators work) {
  __shared__ Oscillator oscillators[2][kBlockThreads];
  __shared__ int counts[kBlockThreads];
  const OscillatorPlan plan = work.plan;
  const int thread = static_cast<int>(threadIdx.x);
  const int64_t row = blockIdx.x / blocks_for(plan.hop);
  const int first = static_cast<int>(blockIdx.x - row * blocks_for(plan.hop)) * kPieceSamples;
  const int64_t row_floats = int64_t{kPartialFields} * plan.slot_count;
  const int64_t start = input_of_row(work.batch.rows, row, row_floats);
  const float time =
      static_cast<float>(thread - HopPiece::centre_sample(plan.hop)) / static_cast<float>(plan.hop);
  float sum = 0;
  for (int slots = 0; slots < plan.slot_count; slots += kBlockThreads) {
    int count = 0;
    if (slots + thread < plan.slot_count) {
      const auto knot = [&](int64_t r) {
        return read_knot(work.batch.input, start + r * row_floats + slots + thread,
                         plan.slot_count);
      };
      HopPiece(plan.hop, plan.hop_s, first)
          .for_each_oscillator(knot(0), knot(1), knot(2), knot(3), [&](const Oscillator& tuned) {
            oscillators[count++][thread] = tuned;
          });
    }
    counts[thread] = count;
    __syncthreads();
    for (int slot = 0; slot < smaller(kBlockThreads, plan.slot_count - slots); ++slot) {
      for (int i = 0; i < counts[slot]; ++i) {
        const Oscillator& oscillator = oscillators[i][slot];
        sum += oscillator.amplitude(time) * cos_cycles(oscillator.cycles(time));
      }
    }
    __syncthreads();
  }
  if (first + thread < plan.hop) work.batch.output[row * plan.hop + first + thread] = sum;
}

// Likewise a block places a row's lobes, and each thread gathers those that reach its bin or, at
// the ends of the spectrum, its mirror image.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    draw_lobes(const DrawLobes work) {
  __shared__ Lobe lobes[kBlockThreads];
  const Framing framing = work.framing;
  const int thread = static_cast<int>(threadIdx.x);
  const int64_t row = blockIdx.x / blocks_for(framing.bin_count());
  const int k =
      static_cast<int>(blockIdx.x - row * blocks_for(framing.bin_count())) * kBlockThreads + thread;
  const int image = 4 * k < framing.n_fft ? -k : framing.n_fft - k;
  float2 sum{0, 0};
  for (int slots = 0; row < work.batch.rows.count && slots < work.slot_count;
       slots += kBlockThreads) {
    if (slots + thread < work.slot_count) {
      const int64_t start =
          framing.overlap() +
          input_of_row(work.batch.rows, row, int64_t{kPartialFields} * work.slot_count);
      lobes[thread] = Lobe::of(read_knot(work.batch.input, start + slots + thread, work.slot_count),
                               work.bins_per_hz);
    }
    __syncthreads();
    for (int slot = 0; slot < smaller(kBlockThreads, work.slot_count - slots); ++slot) {
      const Lobe& lobe = lobes[slot];
      const auto height_at = [&](int bin) {
        const int j = bin - lobe.first_bin;
        return j >= 0 && j < kLobeBins ? lobe.height(work.lobes, j) : 0;
      };
      const float direct = height_at(k);
      const float folded = height_at(image);
      sum = {sum.x + (direct + folded) * lobe.top.re, sum.y + (direct - folded) * lobe.top.im};
    }
    __syncthreads();
  }
  if (k < framing.bin_count()) {
    work.spectra[row * framing.bin_count() + k] = fit_for_inverse(sum, k, framing.n_fft);
  }
}

__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    draw_noise(const DrawNoise work) {
  if (thread_index() >= work.spectra.size) return;
  const Framing framing = work.framing;
  const int64_t row = thread_index() / framing.bin_count();
  const int k = static_cast<int>(thread_index() - row * framing.bin_count());
  Bin bin{0, 0};
  if (row < work.batch.rows.count) {
    const DeviceArray<const float> input = work.batch.input;
    const int64_t start =
        framing.overlap() + input_of_row(work.batch.rows, row, kKeyFloats + work.band_count);
    bin = noise_bin(same_bits_as<uint32_t>(input[start]), k, framing.n_fft,
                    work.shares[k].blend([&](int b) { return input[start + kKeyFloats + b]; }));
  }
  work.spectra[thread_index()] = fit_for_inverse({bin.re, bin.im}, k, framing.n_fft);
}

}  // namespace

cudaError_t launch(const RunOscillators& work, cudaStream_t stream) {
  return launch_threads(run_oscillators,
                        work.batch.rows.count * blocks_for(work.plan.hop) * kBlockThreads, work,
                        stream);
}

cudaError_t launch(const DrawLobes& work, cudaStream_t stream) {
  const int bins = work.framing.bin_count();
  return launch_threads(draw_lobes, work.spectra.size / bins * blocks_for(bins) * kBlockThreads,
                        work, stream);
}

cudaError_t launch(const DrawNoise& work, cudaStream_t stream) {
  return launch_threads(draw_noise, work.spectra.size, work, stream);
}

}  // namespace spectrail::cuda
