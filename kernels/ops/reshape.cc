#include "kernels/ops/reshape.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/ops/flow/operation.h"

namespace spectrail {
namespace {

constexpr double kWindowS = 0.035;
constexpr int kHopsInWindow = 4;
// Under an envelope's top. So flattening does not raise what is only rounding noise.
constexpr float kLeastLevel = 1e-4F;
constexpr double kMaxPowerGain = 1e8;

Framing framing_of(int size) {
  return {size, size, size / kHopsInWindow};
}

struct ReshapeKey {
  int size;
  float depth;
  float scale;

  bool operator==(const ReshapeKey&) const = default;

  ReshapePlan plan() const {
    ReshapePlan made{{framing_of(size)}, {}, {size / 2 + 1, depth, scale}};
    for (const double value : make_window({}, size)) {
      made.window.push_back(static_cast<float>(value / size));
      made.inverse.window.push_back(static_cast<float>(value / (0.375 * kHopsInWindow)));
    }
    return made;
  }
};

// To a top of 1.
void normalize(const float* envelope, int count, float* to) {
  // Positive floats are in the order of their bits, whose maximum vectorises.
  int32_t top = 0;
  for (int k = 0; k < count; ++k) top = std::max(top, same_bits_as<int32_t>(envelope[k]));
  const float scale = 1 / (same_bits_as<float>(top) + kTiny);
  for (int k = 0; k < count; ++k) to[k] = envelope[k] * scale + kLeastLevel;
}

// The frames of one sound. The first ends a hop after the start.
class Frames {
 public:
  Frames(RingBuffer& sound, const CrossSpec& spec, int sample_rate_hz)
      : size_(std::max(64, fast_fft_size_near(spec.window_length.value_or(
                               static_cast<int>(kWindowS * sample_rate_hz))))),
        hop_(size_ / kHopsInWindow),
        sound_(&sound),
        params_{.sample_rate_hz = sample_rate_hz, .stft = StftParams{framing_of(size_), {}}} {}

  int size() const { return size_; }
  Count count() const {
    return {sound_, [hop = hop_](int64_t length) { return length / hop + kHopsInWindow; }};
  }
  Tap samples() const {
    return {sound_, size_,
            [hop = hop_](int64_t frame) { return (frame + 1 - kHopsInWindow) * hop; }};
  }

  Tap envelopes(Flow& flow, const EnvelopeChoice& choice) const {
    return find_envelopes(flow, count(), samples(), params_, choice);
  }

  Tap powers(Flow& flow) const {
    const auto measure = [window = make_window({}, size_)](int64_t, auto taps, float* power) {
      std::array<double, 4> sums{};  // apart, so that they vectorise
      for (size_t n = 0; n < window.size(); n += sums.size()) {
        for (size_t i = 0; i < sums.size(); ++i)
          sums[i] += std::pow(window[n + i] * taps[0][n + i], 2);
      }
      *power = static_cast<float>(sums[0] + sums[1] + sums[2] + sums[3]);
    };
    return rows_of(flow.map(count(), {samples()}, 1, measure), 1);
  }

 private:
  int size_;
  int64_t hop_;
  RingBuffer* sound_;
  SpectralParams params_;
};

// What the modulator gives to every channel.
struct Imprint {
  Tap envelopes;
  std::optional<Tap> powers;  // unset if it is the carrier itself
  double scale = 1;
};

RingBuffer& impress(Flow& flow, const Frames& carrier, const Imprint& imprint,
                    const CrossSpec& spec) {
  const int size = carrier.size();
  const ReshapeRule rule{size / 2 + 1};
  std::vector<Tap> taps{carrier.samples(), imprint.envelopes, imprint.envelopes};
  if (imprint.powers) {
    if (spec.flattens) taps[2] = carrier.envelopes(flow, spec.envelope);
    taps.insert(taps.end(), {*imprint.powers, carrier.powers(flow)});
  }
  const auto pack = [=, flattens = spec.flattens, depth = spec.depth](int64_t, auto from,
                                                                      float* row) {
    const double gain = from.size() > 3 ? *from[3] / (double{*from[4]} + kTiny) : 1;
    row[0] = static_cast<float>(std::pow(std::min(gain, kMaxPowerGain), depth));
    if (flattens) {
      normalize(from[2], rule.bin_count, row + rule.old_at());
    } else {
      std::fill_n(row + rule.old_at(), rule.bin_count, 1.0F);
    }
    normalize(from[1], rule.bin_count, row + rule.new_at());
    std::copy_n(from[0], size, row + rule.frame_at());
  };
  RingBuffer& rows = flow.map(carrier.count(), taps, rule.row_floats(), pack);
  const ReshapeKey key{size, static_cast<float>(spec.depth), static_cast<float>(imprint.scale)};
  RingBuffer& sums = flow.compute(count_of(rows, rule.row_floats()),
                                  rows_of(rows, rule.row_floats()), stage_of(key));
  const int64_t hop = size / kHopsInWindow;
  return copy(
      flow,
      {&sums,
       [=](int64_t length) { return std::max<int64_t>(0, length / hop + 1 - kHopsInWindow); }},
      {&sums, hop, [=](int64_t row) { return (row + kHopsInWindow - 1) * hop; }});
}

}  // namespace

void validate(const CrossSpec& spec) {
  validate(spec.envelope.spec);
  require_within(option::cross::kDepth, spec.depth);
  require_within(option::cross::kWinLength, spec.window_length);
}

RingBuffer& scale_envelope(Flow& flow, RingBuffer& sound, const EnvelopeChoice& envelope,
                           double scale, int sample_rate_hz) {
  const CrossSpec spec{envelope};
  const Frames frames(sound, spec, sample_rate_hz);
  return impress(flow, frames, {frames.envelopes(flow, envelope), std::nullopt, scale}, spec);
}

std::unique_ptr<Operation> make_cross_operation(const CrossSpec& spec, int sample_rate_hz,
                                                Channels carrier, Results& results) {
  validate(spec);
  const auto build = [&](Flows& flows) {
    Flow& last = flows.back();
    const Frames modulator(last.input, spec, sample_rate_hz);
    const Imprint imprint{modulator.envelopes(last, spec.envelope), modulator.powers(last)};
    std::vector<Outlet> outlets;
    for (int c = 0; c < carrier.count; ++c) {
      RingBuffer& sound = impress(last, {flows[c].input, spec, sample_rate_hz}, imprint, spec);
      outlets.push_back(samples("waveform", sound, count_of(last.input, 1)));
    }
    return outlets;
  };
  return make_flow_operation(
      {.channels = carrier,
       .at_end = [&results](int64_t count) { results.report.sample_count = count; },
       .build_together = build,
       .side_channel_count = 1},
      results);
}

}  // namespace spectrail
