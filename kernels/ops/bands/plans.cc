#include "kernels/ops/bands/plans.h"

#include <map>

#include "kernels/design/dft.h"

namespace spectrail {
namespace {

void append_half_turn(int points, std::vector<float>& turns) {
  for (int n = 0; n < points; ++n) {
    const std::complex<float> turn(std::conj(root_of_unity(n, 2 * int64_t{points})));
    turns.insert(turns.end(), {turn.real(), turn.imag()});
  }
}

}  // namespace

BandPlan make_band_plan(const BandLayout& layout, int size_factor, int reach_samples,
                        std::vector<float> skirts) {
  BandPlan plan{.n_fft = size_factor * layout.n_fft,
                .hop = size_factor * layout.n_fft - 2 * reach_samples,
                .complex_signal = layout.complex_input,
                .skirts = std::move(skirts)};
  std::map<int, BandGroup> groups;
  for (const Band& band : layout.bands) {
    const int size = size_factor * band.ifft_size;
    const auto kept_count = static_cast<int>(int64_t{size} * plan.hop / plan.n_fft);
    plan.slots.push_back({.size = size,
                          .kept_count = kept_count,
                          .row_offset = plan.row_points,
                          .frame_offset = plan.frame_points,
                          .member = groups[size].band_count++});
    plan.row_points += kept_count;
    plan.frame_points += size;
  }
  for (int offset = 0; auto& [size, group] : groups) {
    group = plan.groups.emplace_back(BandGroup{size, offset, group.band_count});
    offset += size * group.band_count;
  }
  for (BandSlot& slot : plan.slots) {
    slot.group_offset = groups[slot.size].offset;
    slot.group_bands = groups[slot.size].band_count;
  }
  if (layout.has_half_bin_shift()) {
    append_half_turn(plan.n_fft, plan.turns);
    for (const BandSlot& slot : plan.slots) append_half_turn(slot.size, plan.turns);
  }
  return plan;
}

}  // namespace spectrail
