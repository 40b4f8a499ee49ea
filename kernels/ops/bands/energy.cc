#include "kernels/ops/bands/energy.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int64_t kMaxOpenValues = int64_t{1} << 24;

// Over places [begin, end), where complex sample m holds from place m to m + 1.
double integrate_power(const float* samples, double begin, double end) {
  if (begin >= end) return 0;
  const auto power = [=](int64_t m) {
    return double{samples[2 * m]} * samples[2 * m] +
           double{samples[2 * m + 1]} * samples[2 * m + 1];
  };
  auto m = static_cast<int64_t>(begin);
  const auto last = static_cast<int64_t>(end);
  if (m == last) return (end - begin) * power(m);
  double sum = (static_cast<double>(m + 1) - begin) * power(m);
  if (end > static_cast<double>(last)) sum += (end - static_cast<double>(last)) * power(last);
  std::array<double, 4> sums{};  // side by side, so that they vectorise
  for (++m; m + 2 <= last; m += 2) {
    for (int i = 0; i < 4; ++i) sums[i] += double{samples[2 * m + i]} * samples[2 * m + i];
  }
  return sum + (m < last ? power(m) : 0) + (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

BandEnergy::BandEnergy(const BandDesign& design, const BandPlan& plan, const Framing& framing,
                       Channels channels, Results& results)
    : design_(&design),
      plan_(&plan),
      framing_(framing),
      row_floats_(channels.count * std::ssize(plan.slots)),
      writer_(results,
              {"band-energy", DataType::kFloat32, channels.row_shape({std::ssize(plan.slots)})}) {
  const int64_t least_hop = (plan.hop * row_floats_ + kMaxOpenValues - 1) / kMaxOpenValues;
  require(framing.hop >= least_hop, option::stft::kHop,
          "band-energy needs a hop of at least {} with this bank", least_hop);
}

double BandEnergy::frame_start(int64_t frame) const {
  const int64_t centre = frame * framing_.hop - framing_.pad_length() + framing_.frame_length() / 2;
  const int64_t first_sample = centre - framing_.hop / 2 - design_->layout.first_sample();
  return static_cast<double>(first_sample) - 0.5;
}

int64_t BandEnergy::frame_at(double time) const {
  return static_cast<int64_t>(std::floor((time - frame_start(0)) / framing_.hop));
}

void BandEnergy::add_band(const float* samples, size_t band, int64_t column) {
  const int count = plan_->slots[band].kept_count;
  const double spacing = static_cast<double>(plan_->hop) / count;
  const double start = static_cast<double>(next_block_ * plan_->hop) - spacing / 2;
  const auto place_of = [&](int64_t frame) {
    return std::clamp<double>((frame_start(frame) - start) / spacing, 0, count);
  };
  // The real part of an analytic signal has half of its power.
  const double scale = spacing / framing_.hop / design_->mirror_factors[band];
  const int64_t first = std::max(next_frame_, frame_at(start));
  const int64_t last = frame_at(start + plan_->hop);
  double begin = place_of(first);
  for (int64_t frame = first; frame <= last; ++frame) {
    const double end = place_of(frame + 1);
    open_frames_[(frame - next_frame_) * row_floats_ + column] +=
        scale * integrate_power(samples, begin, end);
    begin = end;
  }
}

void BandEnergy::add(std::span<const float> planes, int64_t block_count, int64_t sample_count) {
  const size_t bands = plan_->slots.size();
  for (int64_t block = 0; block < block_count; ++block, ++next_block_) {
    const int64_t open_count =
        frame_at(static_cast<double>((next_block_ + 1) * plan_->hop)) + 1 - next_frame_;
    if (open_count <= 0) continue;
    open_frames_.resize(open_count * row_floats_);
    for (int64_t column = 0; column < row_floats_; ++column) {
      const int64_t row = column / bands * block_count + block;
      const size_t band = column % bands;
      add_band(&planes[2 * (row * plan_->row_points + plan_->slots[band].row_offset)], band,
               column);
    }
  }
  // The slowest band's next sample reaches back by half of its spacing.
  const int fewest = std::ranges::min(plan_->slots, {}, &BandSlot::kept_count).kept_count;
  const double settled = (static_cast<double>(next_block_) - 0.5 / fewest) * plan_->hop;
  write_until(std::min(frame_at(settled), framing_.frame_count(sample_count)));
}

void BandEnergy::finish(int64_t sample_count) {
  write_until(framing_.frame_count(sample_count));
}

void BandEnergy::write_until(int64_t end_frame) {
  const int64_t values = (end_frame - next_frame_) * row_floats_;
  if (values <= 0) return;
  open_frames_.resize(std::max(values, std::ssize(open_frames_)));
  writer_.append(std::vector<float>(open_frames_.begin(), open_frames_.begin() + values));
  open_frames_.erase(open_frames_.begin(), open_frames_.begin() + values);
  next_frame_ = end_frame;
}

}  // namespace spectrail
