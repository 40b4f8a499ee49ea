#pragma once

#include <cstddef>
#include <optional>
#include <span>

namespace spectrail::audio {

// The place of the first value that is NaN or larger than `max_magnitude`.
std::optional<size_t> find_unusable(std::span<const float> values, float max_magnitude);

}  // namespace spectrail::audio
