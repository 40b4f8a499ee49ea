#include "server/core/jobs/phase_check.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace spectrail::core {
namespace {

constexpr double kCycle = 2 * std::numbers::pi;
// Beyond this, the strongest partial has become another.
constexpr double kMaxGlideRatio = 0.03;
// About nine cents.
constexpr double kLeastErrorRatio = 0.005;
constexpr int64_t kLeastHopCount = 50;
// An analysis errs to both sides, and an edit to one.
constexpr double kLeastOneSidedShare = 0.8;
// A large edit gives any error at all. So does a true analysis, if its hop is long.
constexpr double kLeastAgreement = 0.3;
constexpr double kMaxPredictableHopS = 0.007;

}  // namespace

PhaseCheck::PhaseCheck(const SinesModel& model, const std::vector<InputArray>& arrays)
    : has_tracks_(model.kind != SinesKind::kPeaks),
      slot_count_(model.slot_count),
      hop_s_(model.hop_s()) {
  for (const InputArray& array : arrays) {
    if (array.info.name == model.array_name("frequency")) frequency_offset_ = block_floats_;
    if (array.info.name == model.array_name("amplitude")) amplitude_offset_ = block_floats_;
    if (array.info.name == model.array_name("phase")) phase_offset_ = block_floats_;
    block_floats_ += array.block_floats();
  }
}

void PhaseCheck::add(std::span<const float> blocks) {
  for (; !blocks.empty(); blocks = blocks.subspan(block_floats_)) {
    const auto amplitudes = blocks.subspan(amplitude_offset_, slot_count_);
    const int64_t slot = std::ranges::max_element(amplitudes) - amplitudes.begin();
    add_partial(amplitudes[slot] > 0 ? blocks[frequency_offset_ + slot] : 0,
                blocks[phase_offset_ + slot]);
  }
}

void PhaseCheck::add_partial(double frequency_hz, double phase) {
  if (std::abs(frequency_hz - last_hz_) < kMaxGlideRatio * frequency_hz) {
    const double advance = kCycle * hop_s_ * (frequency_hz + last_hz_) / 2;
    const double error = std::remainder(phase - last_phase_ - advance, kCycle);
    ++hop_count_;
    if (error > kLeastErrorRatio * advance) ++ahead_count_;
    if (error < -kLeastErrorRatio * advance) ++behind_count_;
    agreement_ += std::cos(error);
  }
  last_hz_ = frequency_hz;
  last_phase_ = phase;
}

std::optional<std::string> PhaseCheck::warning() const {
  const auto count = static_cast<double>(hop_count_);
  const bool is_one_sided =
      static_cast<double>(std::max(ahead_count_, behind_count_)) > kLeastOneSidedShare * count;
  const bool is_unrelated = hop_s_ <= kMaxPredictableHopS && agreement_ < kLeastAgreement * count;
  if (hop_count_ < kLeastHopCount || (!is_one_sided && !is_unrelated)) return std::nullopt;
  return std::string("the model's phases do not follow its frequencies, and spoil the sound; ") +
         (has_tracks_
              ? "after changing frequency, leave phase out or use ignore_phases (--ignore-phases)"
              : "peaks need their phases, so change the frequencies of sines instead");
}

}  // namespace spectrail::core
