// Spectral envelopes, by linear prediction or by the cepstrum.
#include "kernels/cuda/row_kernels.h"
#include "kernels/cuda/rows.cuh"

namespace spectrail::cuda {
namespace {

// The workspace and the windowed samples of a row.
struct PredictedFrame {
  __device__ PredictedFrame(const Prediction& work, int64_t own_row)
      : of(work), row(own_row), start(input_of_row(work.batch.rows, own_row, work.hop)) {}

  __device__ double& at(int i) const { return of.workspace[i * of.batch.rows.count + row]; }
  __device__ float sample(int n) const { return of.batch.input[start + n] * of.window[n]; }

  const Prediction& of;
  int64_t row;
  int64_t start;
};

// A warp is a stretch of the all-pass chain. Lane l is a section that runs l samples behind the
// first, and hands its output on by a shuffle, so the state and the sums stay in registers.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    correlate_frames(const CorrelateFrames work) {
  if (warp_row() >= work.of.batch.rows.count) return;
  const PredictedFrame frame(work.of, warp_row());
  const PredictionRule rule = work.of.rule;
  const int lane = lane_index();
  double energy = 0;
  for (int n = lane; n < rule.length; n += kWarpSize) {
    energy += double{frame.sample(n)} * frame.sample(n);
  }
  energy = sum_over_lanes(energy);
  if (lane == 0) frame.at(PredictionRule::correlation(0)) = energy;

  for (int first = 0; first < rule.order; first += kWarpSize) {
    // A shuffle does not order memory, so a pass writes the frame that it does not read.
    const int64_t from = (2 * frame.row + first / kWarpSize % 2) * rule.length;
    const int64_t to = (2 * frame.row + 1 - first / kWarpSize % 2) * rule.length;
    const int sections = smaller(kWarpSize, rule.order - first);
    double state = 0;
    double output = 0;
    double sum = 0;
    for (int n = -lane; n + lane < rule.length + sections - 1; ++n) {
      double input = __shfl_up_sync(kAllLanes, output, 1);
      if (n < 0 || n >= rule.length) continue;
      const double x = frame.sample(n);
      if (lane == 0) input = first == 0 ? x : work.chain[from + n];
      output = all_pass(rule.warp, input, state);
      sum += x * output;
      if (lane == kWarpSize - 1 && first + kWarpSize < rule.order) work.chain[to + n] = output;
    }
    __syncwarp();
    if (lane >= sections) continue;
    frame.at(PredictionRule::correlation(first + lane + 1)) = sum;
    frame.at(rule.last_state(first + lane)) = state;
  }
}

// The recursions are serial, so each thread has a row. The gain replaces the first correlation.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks / 2)
    solve_predictors(const SolvePredictors work) {
  if (thread_index() >= work.of.batch.rows.count) return;
  const PredictedFrame frame(work.of, thread_index());
  const double gain = Predictor(
                          work.of.rule, [&](int i) -> double& { return frame.at(i); },
                          [&](int n) { return frame.sample(n); })
                          .solve();
  frame.at(0) = gain;
}

// A thread gives one value of a row: the gain, a coefficient, or the envelope at a bin.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    draw_envelopes(const DrawEnvelopes work) {
  const RowArrays& batch = work.of.batch;
  if (thread_index() >= batch.output.size) return;
  const PredictionRule rule = work.of.rule;
  const int64_t row = thread_index() / work.of.row_floats;
  const int column = static_cast<int>(thread_index() - row * work.of.row_floats);
  const auto at = [&](int i) { return work.of.workspace[i * batch.rows.count + row]; };
  if (column <= rule.order) {
    batch.output[thread_index()] =
        static_cast<float>(at(column == 0 ? 0 : rule.coefficient(column)));
    return;
  }
  const int k = column - rule.order - 1;
  const double turn_re = work.turns[k];
  const double turn_im = work.turns[work.scales.size + k];
  double re = 0;
  double im = 0;
  for (int i = rule.order; i >= 0; --i) {
    const double real = re * turn_re - im * turn_im + at(rule.coefficient(i));
    im = re * turn_im + im * turn_re;
    re = real;
  }
  batch.output[thread_index()] = envelope_level(at(0) * work.scales[k], re, im);
}

// A warp takes a frame to its cepstrum and back. The output's row holds the logarithms meanwhile.
__global__ void __launch_bounds__(kBlockThreads, kMinResidentBlocks)
    smooth_spectra(const SmoothSpectra work) {
  const int64_t row = warp_row();
  if (row >= work.batch.rows.count) return;
  const int64_t bins = work.widths.size;
  const int64_t terms = work.lifter.size;
  const auto level = [&](int k) -> float& { return work.batch.output[row * bins + k]; };
  for (int k = lane_index(); k < bins; k += kWarpSize) {
    level(k) = fast_log(fmaxf(power_of(work.spectra[row * bins + k]), work.min_power)) / 2;
  }
  for (int rounds_left = work.rounds - 1; rounds_left >= 0; --rounds_left) {
    for (int64_t q = 0; q < terms; ++q) {
      float sum = 0;
      for (int k = lane_index(); k < bins; k += kWarpSize)
        sum += work.cosines[q * bins + k] * (work.widths[k] * level(k));
      sum = sum_over_lanes(sum);
      if (lane_index() == 0) work.cepstra[row * terms + q] = work.lifter[q] * sum;
    }
    __syncwarp();
    for (int k = lane_index(); k < bins; k += kWarpSize) {
      float sum = 0;
      for (int64_t q = 0; q < terms; ++q)
        sum += work.cosines[q * bins + k] * work.cepstra[row * terms + q];
      level(k) = rounds_left > 0 ? fmaxf(level(k), sum) : fast_exp(sum);
    }
    __syncwarp();
  }
}

}  // namespace

cudaError_t launch(const CorrelateFrames& work, cudaStream_t stream) {
  return launch_threads(correlate_frames, work.of.batch.rows.count * kWarpSize, work, stream);
}

cudaError_t launch(const SolvePredictors& work, cudaStream_t stream) {
  return launch_threads(solve_predictors, work.of.batch.rows.count, work, stream);
}

cudaError_t launch(const DrawEnvelopes& work, cudaStream_t stream) {
  return launch_threads(draw_envelopes, work.of.batch.output.size, work, stream);
}

cudaError_t launch(const SmoothSpectra& work, cudaStream_t stream) {
  return launch_threads(smooth_spectra, work.batch.rows.count * kWarpSize, work, stream);
}

}  // namespace spectrail::cuda
