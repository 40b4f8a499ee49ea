#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/ops/results.h"

namespace spectrail::core {

// Notices a model whose frequencies were changed while its phases were kept. Those would pull each
// partial back to its old frequency between the frames. It follows the strongest partial of the
// first channel, whose phase should advance by its frequency.
class PhaseCheck {
 public:
  // The model must have phases.
  PhaseCheck(const SinesModel& model, const std::vector<InputArray>& arrays);

  void add(std::span<const float> blocks);
  std::optional<std::string> warning() const;

 private:
  void add_partial(double frequency_hz, double phase);

  bool has_tracks_;
  int64_t slot_count_;
  double hop_s_;
  int64_t block_floats_ = 0;
  int64_t frequency_offset_ = 0;
  int64_t amplitude_offset_ = 0;
  int64_t phase_offset_ = 0;

  double last_hz_ = 0;
  double last_phase_ = 0;
  int64_t hop_count_ = 0;
  int64_t ahead_count_ = 0;
  int64_t behind_count_ = 0;
  double agreement_ = 0;  // the sum of the errors' cosines
};

}  // namespace spectrail::core
