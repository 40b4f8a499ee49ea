#include "kernels/ops/front_end/clip.h"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/ops/flow/node.h"
#include "kernels/ops/front_end/loudness.h"
#include "kernels/ops/front_end/normalize.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

// As in wav2vec 2.0.
constexpr double kSampleVarianceOffset = 1e-7;

ClipSpec only_padding(const ClipSpec& spec) {
  return {.min_samples = spec.min_samples,
          .samples_multiple = spec.samples_multiple,
          .pad_fill = spec.pad_fill,
          .sample_pad_value = spec.sample_pad_value,
          .pad_both_ends = spec.pad_both_ends,
          .pad_start = spec.pad_start,
          .pad_end = spec.pad_end};
}

// Cuts and pads. The samples and the zeros are passed on where they lie.
class FitNode final : public Node {
 public:
  using Length = std::function<int64_t(int64_t size)>;

  FitNode(RingBuffer& samples, const ClipSpec& spec, Length final_length)
      : Node({&samples,
              [&samples, spec, final_length = std::move(final_length)](int64_t size) -> int64_t {
                if (samples.is_closed()) return final_length(size);
                if (spec.pad_both_ends && size < spec.min_samples) return 0;
                return std::max<int64_t>(
                    0, spec.kept_count(size) + spec.pad_start + std::min(spec.pad_end, 0));
              }},
             {{&samples, 0,
               [&samples, spec](int64_t n) { return first_needed(spec, samples.size(), n); },
               [](int64_t /*n*/) { return 0; }}}),
        spec_(spec),
        value_(spec.sample_pad_value != 0
                   ? Table::of(std::array{static_cast<float>(spec.sample_pad_value)})
                   : Table()) {}

 private:
  static int64_t first_needed(const ClipSpec& spec, int64_t size, int64_t n) {
    if (spec.pad_fill != PadFill::kValue && size < spec.min_samples) return 0;
    const int64_t place = n - spec.lead_count(size);
    return spec.max_samples > 0 && place >= spec.max_samples ? kMaxSampleCount : place;
  }

  int64_t add_rows(Pass& pass, int64_t first, int64_t ready) override {
    RingBuffer& samples = *taps()[0].buffer;
    const int64_t size = samples.size();
    const int64_t kept = spec_.kept_count(size);
    const int64_t begin = first - spec_.lead_count(size);
    const auto most_padding = static_cast<int64_t>(pass.budget_bytes() / sizeof(float)) + 1;
    const int64_t end = std::min(begin + ready, std::max(begin, kept) + most_padding);
    pass.is_cut_short |= end < begin + ready;

    // Each part of the result takes its share of what is left.
    int64_t at = begin;
    const auto add_until = [&](int64_t part_end, auto add) {
      if (const int64_t until = std::min(part_end, end); at < until)
        add(std::exchange(at, until), until);
    };
    add_until(kept, [&](int64_t from, int64_t to) {
      pass.for_each_piece(samples, from, to, [&](Piece piece) { extend(piece); });
    });
    add_until(repeat_end(kept), [&](int64_t from, int64_t to) {
      pass.begin_input(0, 0, kept);
      samples.read(pass, 0, kept);
      add_repeats(pass, kept, from, to);
    });
    const int64_t centring = spec_.lead_count(size) - spec_.pad_start;
    add_until(value_.words ? spec_.fitted_count(size) - centring : 0,
              [&](int64_t from, int64_t to) {
                pass.add_input(pass.piece_of(value_));
                add_repeats(pass, 1, from, to);
              });
    add_until(end, [&](int64_t from, int64_t to) { extend({Piece::kZeros, 0, to - from}); });
    return end - begin;
  }

  int64_t repeat_end(int64_t kept) const {
    if (spec_.pad_fill == PadFill::kValue || kept == 0) return 0;
    return spec_.pad_fill == PadFill::kRepeat ? spec_.min_samples : spec_.min_samples / kept * kept;
  }

  // Of the input that was last added.
  void add_repeats(Pass& pass, int64_t period, int64_t from, int64_t to) {
    const Piece copies = pass.add_call({.formula = maps::Concatenate(),
                                        .level = level(),
                                        .row_count = (to - 1) / period - from / period + 1,
                                        .width = period},
                                       Pass::Size::kBurst);
    extend({copies.array, from % period, to - from});
  }

  ClipSpec spec_;
  Table value_;
};

Flows fit(const Flows& flows, const ClipSpec& spec, const FitNode::Length& final_length) {
  if (spec == ClipSpec()) return flows;
  Flows fitted;
  for (Flow flow : flows)
    fitted.push_back(
        flow.on(flow.add(std::make_unique<FitNode>(flow.input, spec, final_length)).output()));
  return fitted;
}

Flows fit(const Flows& flows, const ClipSpec& spec) {
  return fit(flows, spec, [=](int64_t size) { return spec.padded_count(size); });
}

RingBuffer& condition(Flow& flow, const ClipSpec& spec, uint64_t channel,
                      const SpoolFactory& make_spool) {
  RingBuffer* samples = &flow.input;
  if (spec.remove_dc || spec.unit_variance) {
    RingBuffer& rows = normalize(flow, *samples, kSampleRowLength, count_of(*samples, 1),
                                 {.pools_columns = true,
                                  .removes_mean = spec.remove_dc,
                                  .scales = spec.unit_variance,
                                  .variance_offset = kSampleVarianceOffset},
                                 make_spool);
    samples = &flow.slice(rows, 0, count_up_to(rows, *samples));
  }
  if (spec.dither > 0) {
    samples = &flow.map(
        count_of(*samples, 1), {rows_of(*samples, 1)}, 1,
        maps::AddNoise{static_cast<float>(spec.dither), mix_bits(spec.dither_seed) + channel},
        {.joins_rows = true});
  }
  if (spec.gain != 1 || spec.preemphasis != 0) {
    samples = &flow.map(
        count_of(*samples, 1), {rows_of(*samples, 1, 1)}, 1,
        maps::Preemphasize{static_cast<float>(spec.gain), static_cast<float>(spec.preemphasis)},
        {.joins_rows = true});
  }
  return *samples;
}

}  // namespace

Clip::Clip(Flows& source, const ClipSpec& spec, int sample_rate_hz, const SpoolFactory& make_spool)
    : padding_(only_padding(spec)),
      source_(&source[0].input),
      sound_(fit(source, {.max_samples = spec.max_samples})) {
  if (spec == ClipSpec()) return;
  source[0].parts.reports.emplace_back([spec, size = source_, &report = source[0].report()] {
    note_cut(spec.if_longer, size->size(), spec.kept_count(size->size()), "samples", report);
  });
  if (spec.loudness_lufs)
    sound_ = scale_to_loudness(sound_, sample_rate_hz, *spec.loudness_lufs, make_spool);
  if (spec.pad_first) sound_ = fit(sound_, std::exchange(padding_, {}));
  Sound conditioned;
  for (Flow& flow : sound_)
    conditioned.push_back(&condition(flow, spec, conditioned.size(), make_spool));
  sound_ = flows_of(source[0], conditioned);
}

Flows& Clip::flows() {
  if (padding_ == ClipSpec()) return sound_;
  if (padded_.empty()) padded_ = fit(sound_, padding_);
  return padded_;
}

Flows Clip::shortened(int hop, int64_t kept_silence) {
  if (padding_.pad_fill != PadFill::kValue || padding_.sample_pad_value != 0) return flows();
  return fit(sound_, padding_, [=, spec = padding_](int64_t size) {
    const int64_t length = spec.padded_count(size);
    const int64_t silence = length - std::max<int64_t>(0, spec.lead_count(size) + size);
    return length - std::max<int64_t>(0, silence - kept_silence) / hop * hop;
  });
}

void note_cut(IfLonger rule, int64_t count, int64_t kept_count, std::string_view unit,
              Report& report) {
  if (kept_count >= count || rule == IfLonger::kCut) return;
  const std::string fact =
      fmt::format("the clip has {} {}, and the window takes {}", count, unit, kept_count);
  require(rule != IfLonger::kFail, option::clip::kIfLonger, "{}", fact);
  report.warn(fact + "; the rest is left out, unless if_longer (--if-longer) is split");
}

}  // namespace spectrail
