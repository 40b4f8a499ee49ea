#include "kernels/ops/stretch/sola.h"

#include <algorithm>
#include <cmath>

namespace spectrail {
namespace {

constexpr double kHopS = 0.0116;
constexpr double kMaxShiftS = 0.01;  // half of the longest period that is kept in step
constexpr int kReachMultiple = 32;

struct SolaKey {
  int channel_count;
  int hop;
  int reach;

  bool operator==(const SolaKey&) const = default;
  SolaPlan plan() const { return {{channel_count, hop, reach}}; }
};

}  // namespace

SolaSpec::SolaSpec(std::optional<int> piece_length, int sample_rate_hz)
    : hop(piece_length ? *piece_length / 2
                       : std::max(16, static_cast<int>(kHopS * sample_rate_hz))),
      reach(static_cast<int>(std::ceil(kMaxShiftS * sample_rate_hz / kReachMultiple)) *
            kReachMultiple) {}

Sound splice_pieces(Flow& flow, const Sound& sound, const SolaSpec& spec,
                    const Timeline& timeline) {
  const SolaKey key{static_cast<int>(sound.size()), spec.hop, spec.reach};
  return compute_at(flow, Positions(flow, timeline, spec.hop),
                    {{sound, spec.margin(), spec.margin()}}, stage_of(key));
}

}  // namespace spectrail
