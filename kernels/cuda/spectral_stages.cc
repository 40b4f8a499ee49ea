// The stages of the STFT, its features and its inverses.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <vector>

#include "kernels/cuda/stages.h"

namespace spectrail::cuda {
namespace {

// Of a size that the fused kernel takes.
const std::vector<float2>& roots_for(int n_fft) {
  const auto make = [](int count) {
    std::vector<float2> roots(count);
    for (int k = 0; k < count; ++k) {
      const double angle = -2 * std::numbers::pi * k / count;
      roots[k] = {static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))};
    }
    return roots;
  };
  static const std::array tables{make(400), make(512), make(1024), make(2048)};
  return *std::ranges::find(tables, n_fft,
                            [](const auto& roots) { return static_cast<int>(roots.size()); });
}

// Enough lanes share a band that each has a few of its bins.
Bands bands_of(const StageBatch& batch, const MelBank& bank) {
  const size_t mean_width = bank.weights.size() / std::max<size_t>(1, bank.bands.size());
  return {batch.table(bank.bands), batch.table(bank.weights),
          static_cast<int>(std::bit_floor(std::clamp<size_t>(mean_width / 8, 1, 32)))};
}

}  // namespace

Transform::Transform(const StageBatch& batch, int n_fft, int channel_count)
    : batch_(&batch),
      n_fft_(n_fft),
      row_count_(padded_row_count(batch.row_count() * channel_count, n_fft)),
      frames(batch.scratch<float>(row_count_ * n_fft)),
      spectra(batch.scratch<float2>(row_count_ * (n_fft / 2 + 1))) {}

template <class From, class To>
void Transform::queue_fft(cufftType type, DeviceArray<From> from, DeviceArray<To> to) const {
  Lane& lane = batch_->lane;
  const FftPlan plan = lane.fft_plans.get(type, n_fft_, row_count_);
  const int64_t mark = lane.arena.mark();
  lane.later([=, work = batch_->scratch<char>(plan.work_bytes())] { plan.run(from, to, work); });
  lane.arena.go_back_to(mark);
}

DeviceArray<float2> Transform::forward() const {
  queue_fft(CUFFT_R2C, frames, spectra);
  return spectra;
}

DeviceArray<float> Transform::invert() const {
  queue_fft(CUFFT_C2R, spectra, frames);
  return frames;
}

DeviceArray<float2> Transform::of_frames(const Framing& framing, const std::vector<float>& window,
                                         int lead) const {
  const DeviceArray<const float> input = batch_->arrays.input;
  batch_->run(CutFrames{{.rows = batch_->arrays.rows,
                         .framing = framing,
                         .samples = {input.data + lead, input.size - lead},
                         .window = batch_->table(window)},
                        frames},
              "launching cut_frames");
  return forward();
}

void queue(const StageBatch& batch, const SpectralPlan& plan) {
  const int64_t row_count = batch.row_count();
  const int bands = static_cast<int>(plan.mel.bands.size());
  const bool only_dct_wants_log_mel = plan.wants(kMfcc) && !plan.wants(kLogMel);
  const Framer framer{
      batch.arrays.rows,        plan.framing,
      plan.conditioning,        batch.arrays.input,
      batch.table(plan.window), batch.scratch<float>(plan.energy_in_mfcc ? row_count : 0)};
  const Reduction reduction{
      .magnitude = plan.magnitude,
      .power_offset = plan.power_offset,
      .log = plan.log,
      .bands = bands_of(batch, plan.mel),
      .stft = {reinterpret_cast<float2*>(batch.outputs[kStft].data), batch.outputs[kStft].size / 2},
      .spectrogram = batch.outputs[kSpectrogram],
      .mel = batch.outputs[kMel],
      .log_mel =
          only_dct_wants_log_mel ? batch.scratch<float>(row_count * bands) : batch.outputs[kLogMel],
      .maxima = batch.outputs.back()};
  const int n_fft = plan.framing.n_fft;
  if (can_fuse(n_fft, bands)) {
    batch.run(AnalyzeFrames{framer, reduction, batch.table(roots_for(n_fft))},
              "launching analyze_frames");
  } else {
    const Transform fft(batch, n_fft);
    batch.run(CutFrames{framer, fft.frames}, "launching cut_frames");
    batch.run(ReduceSpectra{reduction, row_count, plan.framing.bin_count(), fft.forward()},
              "launching reduce_spectra");
  }
  if (!plan.wants(kMfcc)) return;
  batch.run(FloorAndDct{.rows = batch.arrays.rows,
                        .band_count = bands,
                        .log_mel = reduction.log_mel,
                        .dct = batch.table(plan.dct),
                        .energies = framer.energies,
                        .log = plan.energy_log,
                        .mfcc = batch.outputs[kMfcc]},
            "launching floor_and_dct");
}

void queue(const StageBatch& batch, const FloorPlan& plan) {
  batch.run(FloorAndDct{.rows = batch.arrays.rows,
                        .band_count = plan.band_count,
                        .depth = plan.depth,
                        .dct = batch.table(plan.dct),
                        .mfcc = batch.arrays.output},
            "launching floor_and_dct");
}

void queue(const StageBatch& batch, const ConstantQPlan& plan) {
  const Framing& framing = plan.framing;
  const Transform fft(batch, framing.n_fft);
  batch.run(
      CutBlocks{batch.arrays.rows, framing.n_fft, framing.hop, 0, batch.arrays.input, fft.frames},
      "launching cut_blocks");
  batch.run(ApplyKernels{framing.bin_count(), batch.table(plan.kernels), batch.table(plan.weights),
                         fft.forward(), batch.arrays.output},
            "launching apply_kernels");
}

void overlap_add(const StageBatch& batch, const OverlapAddPlan& plan, const Transform& fft) {
  const RowArrays& arrays = batch.arrays;
  batch.run(GatherOverlaps{arrays.rows, plan.framing, plan.fft_offset, arrays.input, fft.invert(),
                           batch.table(plan.window), arrays.output},
            "launching gather_overlaps");
}

void queue(const StageBatch& batch, const OverlapAddPlan& plan) {
  const Transform fft(batch, plan.framing.n_fft);
  batch.run(PackSpectra{batch.arrays.rows, plan.framing, batch.arrays.input, fft.spectra},
            "launching pack_spectra");
  overlap_add(batch, plan, fft);
}

void queue(const StageBatch& batch, const GriffinLimPlan& plan) {
  const Framing& framing = plan.framing;
  const auto [rows, input, signals] = batch.arrays;
  std::vector<Run> in_signals = batch.on_host.runs();
  for (int64_t r = 0; Run & run : in_signals)
    run.input_offset = framing.sums_offset(r++, run.first_row);
  const auto signal_runs = batch.lane.arena.to_upload<Run>(in_signals);
  const auto window = batch.table(plan.window);
  const auto sums = batch.scratch<float>(signals.size);
  const auto reached = batch.scratch<float>(signals.size);
  const Reduction to_mel{.magnitude = plan.magnitude,
                         .bands = bands_of(batch, plan.mel),
                         .mel = batch.scratch<float>(rows.count * std::ssize(plan.mel.bands))};
  const Transform fft(batch, framing.n_fft);

  Framer framer{.rows = rows, .framing = framing, .samples = input, .window = window};
  for (int round = 0; round <= plan.rounds; ++round) {
    batch.run(CutFrames{framer, fft.frames}, "launching cut_frames");
    fft.forward();
    if (!to_mel.mel.empty())
      batch.run(ReduceSpectra{to_mel, rows.count, framing.bin_count(), fft.spectra},
                "launching reduce_spectra");
    batch.run(ProjectSpectra{rows, framing, plan.row_floats(), plan.magnitude, input,
                             batch.table(plan.shares), to_mel.mel, fft.spectra},
              "launching project_spectra");
    batch.run(
        GatherOverlaps{
            rows, framing, framing.window_offset_in_fft(), {}, fft.invert(), window, sums},
        "launching gather_overlaps");
    batch.run(AdvanceSignals{rows, framing, plan.stride(round), round == 0, input,
                             batch.settings_as<ClipPlace>(), sums, reached, signals},
              "launching advance_signals");
    framer.rows.runs = signal_runs;
    framer.samples = signals;
  }
}

}  // namespace spectrail::cuda
