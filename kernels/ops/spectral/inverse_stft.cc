#include "kernels/ops/spectral/inverse_stft.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "kernels/design/decibels.h"
#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {
namespace {

// Where the analysis window is 100 dB down, dividing would leave mostly float32 rounding.
constexpr double kMinRelativeWindow = 1e-5;
constexpr double kAudibleAliasingDb = -80;
constexpr size_t kMaxListedRanges = 100;

struct InverseParams {
  StftParams stft;
  InverseMethod method;

  bool operator==(const InverseParams&) const = default;
};

InverseParams inverse_params(const StftModel& model) {
  const bool aliases = model.stft.framing.window_length > model.stft.framing.n_fft;
  return {model.stft, model.method.value_or(aliases ? InverseMethod::kSummation
                                                    : InverseMethod::kLeastSquares)};
}

std::vector<double> product(const SynthesisWindow& synthesis, const std::vector<double>& analysis) {
  std::vector<double> values = synthesis.samples;
  for (int64_t n = synthesis.offset; double& value : values) {
    value *= n >= 0 && n < std::ssize(analysis) ? analysis[n] : 0;
    ++n;
  }
  return values;
}

struct InverseDesign {
  explicit InverseDesign(const InverseParams& params)
      : InverseDesign(params.stft.framing, params.method, make_window(params.stft)) {}

  InverseDesign(const Framing& framing, InverseMethod method, const std::vector<double>& window)
      : synthesis(make_synthesis_window(method, window, framing.n_fft, framing.hop)),
        sums(product(synthesis, window), framing.hop),
        divide{sums.weights, sums.peak * kMinRelativeWindow *
                                 (method == InverseMethod::kLeastSquares ? kMinRelativeWindow : 1)},
        aliasing_db(to_decibels(time_aliasing(synthesis, window, framing.n_fft, framing.hop))),
        first_sample(framing.window_start(0) + synthesis.offset) {
    OverlapAddPlan plan{{framing.n_fft, static_cast<int>(synthesis.samples.size()), framing.hop}};
    plan.fft_offset =
        static_cast<int>(wrap(framing.window_offset_in_fft() + synthesis.offset, framing.n_fft));
    for (const double value : synthesis.samples) {
      plan.window.push_back(static_cast<float>(value / framing.n_fft));
    }
    stage = std::make_shared<Stage>(std::move(plan));
    if (framing.heterodyne) roots = roots_of_unity(framing.n_fft);
  }

  SynthesisWindow synthesis;
  WindowSums sums;
  maps::DivideByWindows divide;
  double aliasing_db;
  int64_t first_sample;  // of the sums
  SharedStage stage;
  Table roots;
};

void warn_of_aliasing(const InverseDesign& design, const Framing& framing, Report& report) {
  if (design.aliasing_db > kAudibleAliasingDb) {
    report.warnings.push_back(fmt::format(
        "time aliasing remains at {:.0f} dB; use a Portnoff window with lower side lobes, or a "
        "smaller hop",
        design.aliasing_db));
  }
  if (framing.window_length > framing.n_fft && framing.hop > 1 &&
      framing.padding != Padding::kFull) {
    report.warnings.push_back(
        fmt::format("without full padding, time aliasing remains in the first and last {} samples",
                    design.synthesis.samples.size() / 2));
  }
}

// They follow from the windows alone.
void find_uncovered(const InverseDesign& design, int64_t frame_count, int64_t length,
                    Report& report) {
  const int64_t hop = design.sums.weights.hop;
  const int64_t first_steady = design.sums.weights.length / hop + 1;
  int64_t last_end = -1;
  int64_t covered_count = 0;  // in a row, of the hops that all have the same weights
  for (int64_t n = 0; n < length; ++n) {
    const int64_t place = n - design.first_sample;
    const double weight = place < 0 ? 0
                                    : design.divide.weight(design.sums.table.words->data(),
                                                           place / hop, frame_count, place % hop);
    if (std::abs(weight) > design.divide.min_weight) {
      covered_count = place / hop >= first_steady ? covered_count + 1 : 0;
      if (covered_count == hop) n = std::max(n, design.first_sample + frame_count * hop - 1);
      continue;
    }
    covered_count = 0;
    ++report.uncovered_count;
    if (n == last_end) {
      last_end = ++report.uncovered.back().end;
    } else if (report.uncovered.size() < kMaxListedRanges) {
      last_end = report.uncovered.emplace_back(n, n + 1).end;
    }
  }
}

void warn_of_uncovered(int64_t length, Report& report) {
  constexpr size_t kNamed = 4;
  std::vector<std::string> ranges;
  for (const SampleRange& range : report.uncovered | std::views::take(kNamed)) {
    ranges.push_back(fmt::format("[{}, {})", range.begin, range.end));
  }
  if (report.uncovered.size() > kNamed) ranges.emplace_back("...");
  report.warnings.push_back(
      fmt::format("no window covers {} of the {} samples, so they are zero: {}",
                  report.uncovered_count, length, fmt::join(ranges, ", ")));
}

}  // namespace

Sound to_one_side(Flow& flow, const Sound& frames, const StftModel& model) {
  const Framing& framing = model.stft.framing;
  const int64_t width = 2 * int64_t{framing.n_fft};
  Sound parts;
  for (RingBuffer* const rows : frames) {
    for (int part = 0; part < (model.complex_input ? 2 : 1); ++part) {
      parts.push_back(&flow.map(count_of(*rows, width), {rows_of(*rows, width)},
                                2 * int64_t{framing.bin_count()},
                                maps::SplitSides{framing.n_fft, part == 1}));
    }
  }
  return parts;
}

Sound invert_stft(Flow& flow, const Sound& frames, const StftModel& model,
                  const SoundLength& length) {
  validate(model);
  const auto design = shared_stage<InverseDesign>(inverse_params(model));
  const Framing& framing = model.stft.framing;
  const int64_t width = 2 * int64_t{framing.bin_count()};
  const int64_t hop = framing.hop;
  const Count count = count_of(*frames[0], width);
  warn_of_aliasing(*design, framing, flow.report());
  Sound sound;
  for (RingBuffer* rows : frames) {
    if (framing.heterodyne) rows = &heterodyne(flow, *rows, framing, -1, design->roots);
    RingBuffer& sums =
        flow.compute(count, {rows_of(*rows, width)}, design->stage, {.ends_with_carry = true});
    RingBuffer& samples =
        flow.map({&sums, [=](int64_t size) { return (size + hop - 1) / hop; }},
                 {rows_of(sums, hop)}, hop, design->divide, {design->sums.table, count});
    sound.push_back(
        &flow.slice(samples, -design->first_sample,
                    {frames[0], [=](int64_t size) { return length.at_least(size / width); }}));
  }
  flow.parts.reports.emplace_back([=, &report = flow.report()] {
    find_uncovered(*design, count.so_far(), length.at_least(0), report);
    if (report.uncovered_count > 0) warn_of_uncovered(length.at_least(0), report);
  });
  return sound;
}

}  // namespace spectrail
