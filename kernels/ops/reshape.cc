#include "kernels/ops/reshape.h"

#include <algorithm>
#include <cmath>

#include "kernels/design/dft.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {
namespace {

constexpr double kWindowS = 0.035;
constexpr int kHopsInWindow = 4;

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
    const std::vector<double> window = make_window({}, size_);
    const Table table = Table::of(std::vector<float>(window.begin(), window.end()));
    return rows_of(flow.map(count(), {samples()}, 1, maps::FramePower(), {table}), 1);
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
  const ReshapeRule rule{size / 2 + 1, static_cast<float>(spec.depth)};
  std::vector<Tap> taps{carrier.samples(), imprint.envelopes, imprint.envelopes};
  if (imprint.powers) {
    if (spec.flattens) taps[2] = carrier.envelopes(flow, spec.envelope);
    taps.insert(taps.end(), {*imprint.powers, carrier.powers(flow)});
  }
  RingBuffer& rows =
      flow.map(carrier.count(), taps, rule.row_floats(), maps::PackEnvelopes{rule, spec.flattens});
  const ReshapeKey key{size, static_cast<float>(spec.depth), static_cast<float>(imprint.scale)};
  RingBuffer& sums = flow.compute(count_of(rows, rule.row_floats()),
                                  {rows_of(rows, rule.row_floats())}, stage_of(key));
  const int64_t lead = size - size / kHopsInWindow;
  return flow.slice(sums, lead,
                    {&sums, [=](int64_t length) { return std::max<int64_t>(0, length - lead); }});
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

Sound cross(Flows& flows, CrossSpec spec, int sample_rate_hz) {
  validate(spec);
  Flow& last = flows.back();
  const Frames modulator(last.input, spec, sample_rate_hz);
  spec.envelope = for_crossing(spec.envelope, sample_rate_hz, modulator.size());
  const Imprint imprint{modulator.envelopes(last, spec.envelope), modulator.powers(last)};
  Sound sound;
  for (Flow& carrier : std::span(flows).first(flows.size() - 1)) {
    RingBuffer& crossed = impress(last, {carrier.input, spec, sample_rate_hz}, imprint, spec);
    sound.push_back(&last.slice(crossed, 0, count_of(last.input, 1)));
  }
  return sound;
}

}  // namespace spectrail
