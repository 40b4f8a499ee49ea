#pragma once

#include <algorithm>
#include <span>

namespace spectrail {

// The weights without the zeros at both ends. If all are zero, it is empty and at their start.
template <class Weight>
std::span<const Weight> nonzero_part(std::span<const Weight> weights) {
  const auto counts = [](const Weight& weight) { return weight != Weight{}; };
  const auto end = std::find_if(weights.rbegin(), weights.rend(), counts).base();
  return {std::find_if(weights.begin(), end, counts), end};
}

}  // namespace spectrail
