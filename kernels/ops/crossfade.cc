#include "kernels/ops/crossfade.h"

#include <algorithm>

namespace spectrail {

Crossfade::Keys Crossfade::keys_in(int64_t begin, int64_t end) const {
  const auto begun = [&](int64_t sample) {
    return static_cast<int>(std::ranges::upper_bound(times_, sample) - times_.begin());
  };
  const int last = std::min(begun(end - 1), static_cast<int>(times_.size()) - 1);
  return {std::max(0, begun(begin) - 1), last};
}

maps::KeyWeight Crossfade::weight_of(int key) const {
  constexpr int64_t kNever = maps::KeyWeight::kNever;
  const bool is_last = key + 1 == std::ssize(times_);
  return {key == 0 ? -kNever : times_[key - 1], key == 0 ? -kNever : times_[key],
          is_last ? kNever : times_[key], is_last ? kNever : times_[key + 1]};
}

}  // namespace spectrail
