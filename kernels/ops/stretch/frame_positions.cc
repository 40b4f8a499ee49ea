#include "kernels/ops/stretch/frame_positions.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

namespace spectrail {
namespace {

// Time is back on the map this many rigid lengths from an onset, and within kReachS.
constexpr double kRecovery = 3;
constexpr double kReachS = 0.5;
// Of the time between close onsets, these shares at most are rigid: before the second, and in all.
constexpr double kLeadShare = 0.3;
constexpr double kRigidShare = 0.8;

struct Point {
  double input;
  double output;
};

// An onset, or with no lead and no hold just a point of the map.
struct Anchor {
  Point at;
  double ratio = 1;
  double lead = 0;
  double hold = 0;

  Point after(double samples) const { return {at.input + samples, at.output + samples * ratio}; }
  // How long it could be rigid on the way to another point.
  double room_to(Point other) const {
    return std::min(std::abs(other.input - at.input), std::abs(other.output - at.output) / ratio);
  }
};

// A straight line off the map.
struct Detour {
  Point from;
  Point to;
  bool is_rigid;
};

class FramePlacer final : public Node {
 public:
  FramePlacer(const Timeline& timeline, int hop)
      : timeline_(timeline),
        map_(timeline_.map),
        hop_(hop),
        reach_(kReachS * timeline.sample_rate_hz) {
    if (RingBuffer* const buffer = timeline.onsets) {
      onsets_.emplace(count_of(*buffer, kOnsetFields), std::vector{rows_of(*buffer, kOnsetFields)});
    }
  }

  void work() override {
    if (output.is_closed()) return;
    const int64_t length = timeline_.length.so_far();
    if (onsets_) read_onsets(*onsets_, static_cast<double>(length));
    const bool is_whole = timeline_.length.is_final() && (!onsets_ || onsets_->is_done());
    if (is_whole) join({on_map(static_cast<double>(length))});
    for (const int64_t last = map_.output_length(length) / hop_ + 1; frame_ <= last; ++frame_) {
      const auto time = static_cast<double>(frame_ * hop_);
      if (onsets_ && !is_whole && time >= last_.at.output) return;
      add_position(time);
    }
    if (is_whole) output.close();
  }

 private:
  Point on_map(double input) const { return {input, map_.output_at(input)}; }

  void read_onsets(Cursor& onsets, double length) {
    for (int64_t rows = onsets.cover(INT64_MAX); rows > 0; --rows, onsets.advance(1)) {
      const float* const row = onsets.read(0, onsets.row());
      const double time =
          std::max(0.0, static_cast<double>(onsets.row() * timeline_.onset_hop) + row[kOffset]);
      if (row[kRigidity] <= 0 || time < last_.at.input || time >= length) continue;
      // Whole samples at both ends keep a rigid stretch an exact copy.
      join({{time, std::round(map_.output_at(time))},
            std::lerp(map_.ratio_at(time), 1.0, row[kRigidity]),
            row[kLead],
            row[kHold]});
    }
    // No onset to come can bend the map up to here, so the time of this call changes nothing.
    const double quiet =
        static_cast<double>((onsets.row() - kMaxOffsetRows) * timeline_.onset_hop) - reach_ - 1;
    if (quiet > last_.at.input + (last_.hold > 0 ? reach_ : 0)) join({on_map(quiet)});
  }

  Point recovery(const Anchor& anchor, double rigid_samples) const {
    const double samples =
        kRecovery * rigid_samples / std::min(1.0, map_.ratio_at(anchor.at.input));
    return on_map(anchor.at.input + std::clamp(samples, -reach_, reach_));
  }

  // Settles the time from the last anchor to the next.
  void join(const Anchor& next) {
    const Point rest = recovery(last_, last_.hold);
    const Point resume = recovery(next, -next.lead);
    const bool are_apart = rest.input < resume.input;
    const double lead_room = next.room_to(are_apart ? resume : last_.at);
    const double lead = std::min(next.lead, (are_apart ? 0.5 : kLeadShare) * lead_room);
    const double hold_share = are_apart ? 0.5 : kRigidShare - lead / std::max(1.0, lead_room);
    const double hold =
        std::min(last_.hold, hold_share * last_.room_to(are_apart ? rest : next.at));
    add_detour({last_.at, last_.after(hold), true});
    if (are_apart) {
      add_detour({last_.after(hold), rest, false});
      add_detour({resume, next.after(-lead), false});
    } else {
      add_detour({last_.after(hold), next.after(-lead), false});
    }
    add_detour({next.after(-lead), next.at, true});
    last_ = next;
  }

  void add_detour(const Detour& detour) {
    if (detour.to.output > detour.from.output) detours_.push_back(detour);
  }

  void add_position(double time) {
    while (!detours_.empty() && detours_.front().to.output <= time) detours_.pop_front();
    float* const position = output.extend(kPositionFields).data();
    double input = map_.input_at(time);
    if (!detours_.empty() && detours_.front().from.output <= time) {
      const auto& [from, to, is_rigid] = detours_.front();
      input = std::lerp(from.input, to.input, (time - from.output) / (to.output - from.output));
      position[kAttack] = is_rigid ? 1 : 0;
    }
    const int64_t advance = std::max<int64_t>(0, std::llround(input) - centre_);
    position[kAdvance] = static_cast<float>(advance);
    centre_ += advance;
  }

  Timeline timeline_;
  const TimeMap& map_;
  int64_t hop_;
  double reach_;
  std::optional<Cursor> onsets_;
  Anchor last_{{0, 0}};
  std::deque<Detour> detours_;
  int64_t frame_ = 0;
  int64_t centre_ = 0;
};

}  // namespace

RingBuffer& frame_positions(Flow& flow, const Timeline& timeline, int hop) {
  return flow.add(std::make_unique<FramePlacer>(timeline, hop));
}

}  // namespace spectrail
