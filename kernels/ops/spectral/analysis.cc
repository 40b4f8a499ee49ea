#include "kernels/ops/spectral/analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "kernels/ops/flow/node.h"
#include "kernels/ops/flow/outlets.h"
#include "kernels/ops/spectral/resynthesis.h"

namespace spectrail {
namespace {

// The last of a SpectralPlan's outputs.
constexpr size_t kRowMaxima = kSpectralFeatures.size();

std::optional<std::string> warning_of_empty_bands(const MelBank& bank) {
  std::vector<std::string> stretches;
  const auto is_empty = [&](size_t b) {
    return b < bank.bands.size() && bank.bands[b].bin_count == 0;
  };
  for (size_t b = 0; b < bank.bands.size(); ++b) {
    if (!is_empty(b)) continue;
    const size_t first = b;
    while (is_empty(b + 1)) ++b;
    stretches.push_back(first == b ? std::to_string(b) : fmt::format("{}-{}", first, b));
  }
  if (stretches.empty()) return std::nullopt;
  return fmt::format(
      "empty mel bands (counted from 0): {}; no FFT bin falls in them, so raise n_fft, or lower "
      "n_mels or f_max",
      fmt::join(stretches, ", "));
}

struct SpectralDesign {
  explicit SpectralDesign(const SpectralRequest& asked)
      : SpectralDesign(asked, make_spectral_plans(asked)) {}

  SpectralDesign(SpectralRequest asked, SpectralPlans plans)
      : request(std::move(asked)),
        frames(std::move(plans.frames)),
        log_mel_depth(plans.log_mel_depth),
        warning(request.params.mel.expects_empty_bands ? std::nullopt
                                                       : warning_of_empty_bands(plan().mel)) {
    if (plans.floored_mfcc) floored_mfcc = std::make_shared<Stage>(std::move(*plans.floored_mfcc));
    if (plan().framing.heterodyne && plan().wants(kStft))
      roots = roots_of_unity(plan().framing.n_fft);
  }

  const SpectralPlan& plan() const { return std::get<SpectralPlan>(frames.plan); }

  SpectralRequest request;
  Stage frames;
  std::optional<float> log_mel_depth;
  SharedStage floored_mfcc;
  Table roots;
  std::optional<std::string> warning;
};

using SharedDesign = std::shared_ptr<const SpectralDesign>;

// Frames that reach into the padding are runs of their own, so that the others are read in place.
class FramesNode final : public Node {
 public:
  FramesNode(RingBuffer& samples, SharedDesign design)
      : Node(count_frames(samples, design->plan().framing),
             {keep_mirrored(samples, design->plan().framing)}, kRowMaxima + 1),
        design_(std::move(design)),
        samples_(&samples) {}

 private:
  static Count count_frames(const RingBuffer& samples, const Framing& framing) {
    return {&samples, [&samples, &framing](int64_t size) {
              return samples.is_closed() ? framing.frame_count(size)
                                         : framing.settled_frame_count(size);
            }};
  }

  // Whenever the end comes, its mirror image reaches this far back.
  static Tap keep_mirrored(RingBuffer& samples, const Framing& framing) {
    return columns_of(samples, framing.hop,
                      framing.window_start(0) - framing.total_pad_length() - 2, 0);
  }

  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    const Framing& framing = design_->plan().framing;
    const int64_t end = first + tiled_rows(pass, design_->frames, ready);
    // The first frame whose window starts at that sample or later.
    const auto frame_from = [&](int64_t sample) {
      return std::clamp((sample - framing.window_start(0) + framing.hop - 1) / framing.hop, first,
                        end);
    };
    const int64_t inside = frame_from(0);
    const int64_t outside =
        std::max(inside, frame_from(samples_->size() - framing.window_length + 1));
    add_run(pass, first, inside, true);
    add_run(pass, inside, outside, false);
    add_run(pass, outside, end, true);
    return end - first;
  }

  void add_run(Pass& pass, int64_t first_frame, int64_t end_frame, bool is_padded) {
    if (first_frame == end_frame) return;
    const Framing& framing = design_->plan().framing;
    const int64_t begin = framing.window_start(first_frame);
    const int64_t count = framing.extent(end_frame - first_frame);
    const Piece padded = is_padded ? pad(pass, begin, count) : Piece();
    pass.begin_input(begin, framing.hop);
    is_padded ? pass.add(padded) : samples_->read(pass, begin, begin + count);
    const Stage& stage = design_->frames;
    int array =
        pass.add_call({.stage = &stage, .level = level() + 1, .row_count = end_frame - first_frame})
            .array;
    for (size_t i = 0; i < outputs.size(); ++i, ++array)
      outputs[i].extend(array, 0, (end_frame - first_frame) * stage.widths[i]);
  }

  Piece pad(Pass& pass, int64_t begin, int64_t count) const {
    const Framing& framing = design_->plan().framing;
    const int64_t size = samples_->size();
    const int64_t first = std::max<int64_t>(0, std::min(begin, 2 * size - 1 - begin - count));
    pass.begin_input(first);
    samples_->read(pass, first, std::min(size, std::max(begin + count, 1 - begin)));
    return pass.add_call({.formula = maps::Pad{framing.padding, begin},
                          .level = level(),
                          .row_count = 1,
                          .length = size,
                          .width = count});
  }

  SharedDesign design_;
  RingBuffer* samples_;
};

// Each output of the frames' stage, for each channel.
using FrameOutputs = std::array<Sound, kRowMaxima + 1>;

FrameOutputs add_frames(Flows& flows, const SharedDesign& design) {
  FrameOutputs outputs;
  for (Flow& flow : flows) {
    Node& node = flow.add(std::make_unique<FramesNode>(flow.input, design), &design->frames);
    for (size_t i = 0; i < outputs.size(); ++i) {
      if (design->frames.widths[i] > 0) outputs[i].push_back(&node.outputs[i]);
    }
    if (design->roots.words) {
      outputs[kStft].back() =
          &heterodyne(flow, node.outputs[kStft], design->plan().framing, 1, design->roots);
    }
  }
  Flow& flow = flows[0];
  if (design->warning) flow.report().warn(*design->warning);
  return outputs;
}

void warn_if_no_frames(const Framing& framing, int64_t sample_count, Report& report) {
  if (framing.frame_count(sample_count) > 0) return;
  report.warn(fmt::format("no frames: the clip has {} samples and one needs {}", sample_count,
                          framing.shortest_signal(1)));
}

// The features of one request, with their channels interleaved.
class Features {
 public:
  Features(Flows& flows, Channels channels, SharedDesign design, FrameWriter* writer = nullptr)
      : flow_(flows[0]), channels_(channels), design_(std::move(design)), writer_(writer) {
    FrameOutputs outputs = add_frames(flows, design_);
    std::ranges::copy(design_->frames.widths, widths_.begin());
    if (design_->request.has_energy_column()) add_energy_column(outputs);
    for (size_t i = 0; i < rows_.size(); ++i) {
      if (!outputs[i].empty()) rows_[i] = &interleave(flow_, outputs[i], widths_[i]);
    }
  }

  // A span gives the rows that the floors would take.
  void emit_unfloored(bool is_for_span) {
    for (const SpectralFeature feature : kSpectralFeatures) {
      const bool waits =
          feature == kLogMel && (design_->log_mel_depth || !design_->request.wanted[kLogMel]);
      if (rows_[feature] != nullptr && (is_for_span || !waits))
        emit_feature(feature, *rows_[feature], widths_[feature]);
    }
  }

  // They depend on the maximum of the whole clip, over all channels.
  void emit_floored(const SpoolFactory& make_spool) {
    if (!plan().wants_maxima) return;
    RingBuffer& log_mel = *rows_[kLogMel];
    RingBuffer& maxima = *rows_[kRowMaxima];
    const int bands = plan().row_floats[kLogMel];
    log_mel.spool_with(make_spool);
    flow_.parts.expectations.emplace_back(
        [&log_mel, &framing = plan().framing, width = int64_t{bands} * channels_.count](
            int64_t count) { log_mel.expect(framing.frame_count(count) * width); });
    RingBuffer& maximum = maximum_of(flow_, maxima);
    if (const std::optional<float> depth = design_->log_mel_depth; depth && writer_ != nullptr) {
      emit_feature(
          kLogMel,
          raise_to_floor(flow_, log_mel, int64_t{bands} * channels_.count, maximum, *depth), bands);
    } else if (depth) {
      emit_under_floor(flow_, spectral_array(kLogMel, bands, channels_), log_mel, maximum, *depth);
    }
    if (const SharedStage& stage = design_->floored_mfcc) {
      emit_feature(kMfcc,
                   flow_.compute(count_of(log_mel, bands),
                                 {rows_of(log_mel, bands), columns_of(maximum, 0, 0, 1)}, stage,
                                 {.is_burst = true}),
                   stage->sizes.row);
    }
  }

  void offer_spans(size_t array_count) const {
    FlowParts& parts = flow_.parts;
    parts.span_array_count = array_count;
    parts.plan_spans = [design = design_, channels = channels_] {
      return plan_spans(design, channels);
    };
    parts.take_span_rows = [rows = rows_, bands = plan().row_floats[kLogMel]](const Block& block) {
      const auto feature = std::ranges::find(kSpectralFeatureNames, block.array.name) -
                           kSpectralFeatureNames.begin();
      rows[feature]->append(block.values);
      if (feature == kLogMel && rows[kRowMaxima] != nullptr)
        rows[kRowMaxima]->append(std::array{largest_of(block.values)});
    };
  }

  void report_at_end() const {
    const RingBuffer* const frames = *std::ranges::find_if(rows_, std::identity());
    flow_.parts.reports.emplace_back([frames, &samples = flow_.input, &report = flow_.report(),
                                      design = design_.get(), channels = channels_] {
      const SpectralPlan& plan = design->plan();
      if (frames->size() == 0) warn_if_no_frames(plan.framing, samples.size(), report);
      if (!plan.wants(kStft)) return;
      report.stft_model = {StftParams{plan.framing, {}}, design->request.params.sample_rate_hz,
                           channels, samples.size()};
      report.stft_model->stft.window.samples = plan.window;
    });
  }

 private:
  const SpectralPlan& plan() const { return design_->plan(); }

  void add_energy_column(FrameOutputs& outputs) {
    for (size_t c = 0; c < outputs[kLogMel].size(); ++c) {
      RingBuffer*& bands = outputs[kLogMel][c];
      bands = &concatenate(flow_, count_of(*bands, widths_[kLogMel]),
                           {columns_of(*outputs[kMfcc][c], widths_[kMfcc], 0, 1),
                            rows_of(*bands, widths_[kLogMel])});
    }
    ++widths_[kLogMel];
    if (!design_->request.wanted[kMfcc]) outputs[kMfcc].clear();
  }

  void emit_feature(SpectralFeature feature, RingBuffer& rows, int64_t width) {
    if (writer_ != nullptr) return writer_->emit(kSpectralFeatureNames[feature], rows, width);
    emit(flow_, spectral_array(feature, static_cast<int>(width), channels_), rows);
  }

  static SpanPlan plan_spans(const SharedDesign& design, Channels channels) {
    const PerFeature<int>& widths = design->plan().row_floats;
    return {design->plan().framing,
            channels.count * std::accumulate(widths.begin(), widths.end(), int64_t{0}),
            [=](Results& results) {
              return make_flow_operation(results, [&](Flow& flow) {
                Flows flows = split_channels(flow, channels.count);
                Features(flows, channels, design).emit_unfloored(true);
              });
            }};
  }

  // In lanes, since one running maximum would not vectorise.
  static float largest_of(std::span<const float> values) {
    std::array<float, 16> lanes;
    lanes.fill(std::numeric_limits<float>::lowest());
    for (; values.size() >= lanes.size(); values = values.subspan(lanes.size())) {
      for (size_t i = 0; i < lanes.size(); ++i) lanes[i] = larger(lanes[i], values[i]);
    }
    for (const float value : values) lanes[0] = std::max(lanes[0], value);
    return std::ranges::max(lanes);
  }

  Flow flow_;
  Channels channels_;
  SharedDesign design_;
  FrameWriter* writer_;
  std::array<RingBuffer*, kRowMaxima + 1> rows_{};
  std::array<int64_t, kRowMaxima + 1> widths_{};  // in each channel
};

}  // namespace

void emit_spectral_features(Flows& flows, Channels channels, const SpectralRequest& request,
                            const SpoolFactory& make_spool, FrameWriter* writer) {
  const std::vector<ArrayInfo>& arrays = flows[0].parts.results.arrays;
  const size_t earlier_count = arrays.size();
  Features features(flows, channels, shared_stage<SpectralDesign>(request), writer);
  features.emit_unfloored(false);
  features.emit_floored(make_spool);
  features.report_at_end();
  // The STFT's model tells of the whole clip.
  if (!request.wanted[kStft] && writer == nullptr && !request.has_energy_column())
    features.offer_spans(arrays.size() - earlier_count);
}

Sound analyze_frames(Flows& flows, const SpectralParams& params, SpectralFeature feature) {
  SpectralRequest request{params};
  request.wanted[feature] = true;
  Flow& flow = flows[0];
  flow.parts.reports.emplace_back(
      [framing = params.stft.framing, &samples = flow.input, &report = flow.report()] {
        warn_if_no_frames(framing, samples.size(), report);
      });
  return add_frames(flows, shared_stage<SpectralDesign>(request))[feature];
}

RingBuffer& analyze_frames(Flow& flow, const SpectralParams& params, SpectralFeature feature) {
  Flows one{flow};
  return *analyze_frames(one, params, feature)[0];
}

void emit_two_sided_stft(Flows& flows, Channels channels, const SpectralParams& params,
                         bool is_complex) {
  if (is_complex) require_complex_pair(std::exchange(channels, {}));
  Flow& flow = flows[0];
  const Framing& framing = params.stft.framing;
  const int64_t width = 2 * int64_t{framing.bin_count()};
  const Sound halves = analyze_frames(flows, params.with_plain_bins(), kStft);
  Sound wholes;
  for (int c = 0; c < channels.count; ++c) {
    std::vector taps{rows_of(*halves[c], width)};
    if (is_complex) taps.push_back(rows_of(*halves[1], width));
    wholes.push_back(&flow.map(count_of(*halves[c], width), taps, 2 * int64_t{framing.n_fft},
                               maps::JoinSides{framing.n_fft}));
  }
  emit(flow, spectral_array(kStft, 2 * framing.n_fft, channels),
       interleave(flow, wholes, 2 * int64_t{framing.n_fft}));
  flow.parts.reports.emplace_back([=, &samples = flow.input, &report = flow.report()] {
    const std::vector<double> window = make_window(params.stft);
    const WindowSpec stored{.samples = {window.begin(), window.end()}};
    report.stft_model = StftModel{.stft = StftParams{params.stft.framing, stored},
                                  .sample_rate_hz = params.sample_rate_hz,
                                  .channels = channels,
                                  .sample_count = samples.size(),
                                  .two_sided = true,
                                  .complex_input = is_complex};
  });
}

}  // namespace spectrail
