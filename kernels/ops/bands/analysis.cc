#include "kernels/ops/bands/analysis.h"

#include <algorithm>

#include "kernels/design/band_filters.h"
#include "kernels/design/keyframes.h"
#include "kernels/formulas/maps/all.h"
#include "kernels/ops/bands/plans.h"
#include "kernels/ops/block_filter.h"
#include "kernels/ops/flow/outlets.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxEnergiesInBlock = int64_t{1} << 24;

// The filters are half as long as the layout's FFT. One of twice that size keeps three quarters of
// each frame instead of half, and gives the same channels.
int size_factor(const BandLayout& layout) {
  return layout.mode == BandMode::kCritical ? 1 : 2;
}

BandPlan make_analysis_plan(const BandDesign& design) {
  const BandLayout& layout = design.layout;
  if (layout.mode == BandMode::kCritical) return make_band_plan(layout, 1, 0, {});
  return make_band_plan(layout, size_factor(layout), layout.n_fft / 4,
                        make_skirts(design, size_factor(layout)));
}

struct Bank : KeyedFilter {
  explicit Bank(const BankParams& bank)
      : KeyedFilter{.crossfade = Crossfade(sample_times(bank.spec.keyframes, bank.sample_rate_hz))},
        design(design_bands(bank.spec, bank.sample_rate_hz)) {
    stage = std::make_shared<Stage>(BandAnalysisPlan{make_analysis_plan(design)});
    const int lead = (plan().n_fft - plan().hop) / 2 - design.layout.first_sample();
    geometry = {plan().n_fft, plan().hop, lead, plan().sample_floats()};
    of_key = [this, zero_stop_bands = bank.spec.zero_stop_bands](int key) {
      return Table::of(make_filters(design, design.partitions[key], size_factor(design.layout),
                                    zero_stop_bands));
    };
  }
  Bank(const Bank&) = delete;
  Bank& operator=(const Bank&) = delete;

  const BandPlan& plan() const { return std::get<BandAnalysisPlan>(stage->plan); }

  const BandDesign design;
};

void emit_signals(Flows& flows, Channels channels, const Bank& bank, const Sound& rows) {
  Flow& flow = flows[0];
  const BandPlan& plan = bank.plan();
  const BandLayout& layout = bank.design.layout;
  const int64_t width = 2 * int64_t{plan.row_points};
  const auto length = [floats = plan.sample_floats()](int64_t size) { return size / floats; };
  for (size_t b = 0; b < layout.bands.size(); ++b) {
    const Count floats{&flow.input, [=, &layout](int64_t size) {
                         return 2 * layout.channel_length(layout.bands[b], length(size));
                       }};
    Sound band;
    for (RingBuffer* const channel : rows) {
      const Tap own = columns_of(*channel, width, 2 * int64_t{plan.slots[b].row_offset},
                                 2 * int64_t{plan.slots[b].kept_count});
      band.push_back(&flow.slice(concatenate(flow, count_of(*channel, width), {own}), 0, floats));
    }
    emit(flow, {band_array_name(b), DataType::kComplex64, channels.row_shape({})},
         interleave(flow, band, 2));
  }
  flow.parts.reports.emplace_back([=, &layout, &report = flow.report(), &samples = flow.input] {
    report.bands_model = {layout, channels, length(samples.size())};
  });
}

void emit_energies(Flows& flows, Channels channels, const Bank& bank, Sound rows,
                   const Framing& framing) {
  Flow& flow = flows[0];
  const BandPlan& plan = bank.plan();
  const int64_t band_count = std::ssize(plan.slots);
  const int64_t least_hop =
      (int64_t{plan.hop} * channels.count * band_count + kMaxEnergiesInBlock - 1) /
      kMaxEnergiesInBlock;
  require(framing.hop >= least_hop, option::stft::kHop,
          "band-energy needs a hop of at least {} with this bank", least_hop);

  std::vector<maps::BandEnergy::Band> bands;
  bands.reserve(band_count);
  for (const BandSlot& slot : plan.slots) {
    // The real part of an analytic signal has half of its power.
    bands.push_back({slot.kept_count, slot.row_offset,
                     static_cast<double>(slot.kept_count) / plan.hop, 1.0 / slot.kept_count,
                     static_cast<double>(plan.hop) / slot.kept_count / framing.hop /
                         bank.design.mirror_factors[bands.size()]});
  }
  const int64_t first = framing.frame_length() / 2 - framing.pad_length() - framing.hop / 2 -
                        bank.design.layout.first_sample();
  const maps::BandEnergy energy{static_cast<double>(first) - 0.5, framing.hop, plan.row_points};
  // The slowest band's samples reach back by half of their spacing.
  const int64_t reach =
      plan.hop / std::ranges::min(plan.slots, {}, &BandSlot::kept_count).kept_count / 2 + 1;
  const auto row_at = [=, block_hop = plan.hop](int64_t frame, int64_t more) {
    return std::max<int64_t>(0, first + frame * energy.frame_hop + more) / block_hop;
  };
  const int64_t width = 2 * energy.row_points;
  const Count frames{&flow.input, [=, floats = plan.sample_floats()](int64_t size) {
                       return framing.frame_count(size / floats);
                     }};
  const Table table = Table::of(bands);
  for (RingBuffer*& channel : rows) {
    const Tap blocks{channel, 0, [=](int64_t frame) { return row_at(frame, -1) * width; },
                     [=](int64_t frame) { return (row_at(frame + 1, reach) + 1) * width; }};
    channel = &flow.map(frames, {blocks}, band_count, energy, {table});
  }
  emit(flow, {"band-energy", DataType::kFloat32, channels.row_shape({band_count})},
       interleave(flow, rows, band_count));
}

}  // namespace

void emit_bands(Flows flows, Channels channels, const BandRequest& request) {
  validate_sample_rate(request.bank.sample_rate_hz);
  if (request.bank.spec.complex_input) {
    require_complex_pair(channels);
    flows = flows_of(flows[0], {&interleave(flows[0], inputs_of(flows))});
    channels = {};
  }
  const auto bank = shared_stage<Bank>(request.bank);
  const BandLayout& layout = bank->design.layout;
  validate(layout, channels.count);
  flows[0].report().band_layout = layout;
  if (layout.aliases_transitions()) flows[0].report().warn(std::string(kAliasedTransitionsWarning));
  const Sound rows =
      filter_in_blocks(flows, bank, [&layout](int64_t length) { return layout.span(length); });
  if (request.wants_signals) emit_signals(flows, channels, *bank, rows);
  if (request.energy_framing) emit_energies(flows, channels, *bank, rows, *request.energy_framing);
}

}  // namespace spectrail
