// Short frames of the residual say when there is noise. The survey says how much.
#include <algorithm>
#include <cmath>

#include "kernels/design/bark.h"
#include "kernels/ops/sines/noise.h"
#include "kernels/ops/sines/noise_frames.h"

namespace spectrail {
namespace {

constexpr int kUsualPointCount = 32;
constexpr int kSurveyReach = 3;          // in its frames, to either side
constexpr double kSpillBins = 0.23;      // what a Hann window carries over a band's edge
constexpr double kAllowedExcess = 0.05;  // of a band's power, from a neighbour's spill
constexpr double kMaxGain = 4;

// Fresh noise adds its power to the sines', where the residual may have cancelled some of theirs or
// added more than its own. That matters only in a band where the residual is not far down.
double wanted_power(double whole, double sines, double residual) {
  const double weight = std::min(1.0, 8 * residual / (whole + kTiny));
  return std::max(0.0, residual + weight * (whole - sines - residual));
}

// From surveys of the whole, the sines, the residual and the short frames' powers, to a gain for
// each of those powers.
class Balance {
 public:
  explicit Balance(const NoiseLayers& noise)
      : wanted_(noise.survey.band_count), room_(wanted_.size()) {
    const std::array widths{noise.layers[0].band_widths(), noise.layers[1].band_widths()};
    spills_.reserve(wanted_.size());
    for (size_t b = 0; b < wanted_.size(); ++b)
      spills_.push_back(kSpillBins / widths[noise.layer_of_band[b]][b]);
  }

  void operator()(int64_t /*row*/, std::span<const float* const> surveys, float* gains) {
    const int64_t bands = std::ssize(wanted_);
    const auto around = [&](size_t survey, int64_t b) {
      double sum = 0;
      for (int64_t i = 0; i <= int64_t{2} * kSurveyReach; ++i) {
        sum += surveys[survey][i * bands + b] *
               static_cast<double>(kSurveyReach + 1 - std::abs(i - kSurveyReach));
      }
      return sum;
    };
    for (int64_t b = 0; b < bands; ++b) {
      wanted_[b] = wanted_power(around(0, b), around(1, b), around(2, b));
      room_[b] = wanted_[b] + kAllowedExcess * around(0, b);
    }
    for (int64_t b = 0; b < bands; ++b) {
      const double room =
          std::min(room_[std::max<int64_t>(0, b - 1)], room_[std::min(b + 1, bands - 1)]);
      gains[b] = static_cast<float>(
          std::min(kMaxGain, std::min(wanted_[b], room / spills_[b]) / (around(3, b) + kTiny)));
    }
  }

 private:
  std::vector<double> spills_;  // the share of a band's noise that lands in each neighbour
  std::vector<double> wanted_;
  std::vector<double> room_;
};

}  // namespace

std::vector<double> noise_frequencies_hz(const PartialSpec& spec, const SinesModel& model) {
  const double top_hz = model.sample_rate_hz / 2.0;
  const double top_bark = hz_to_bark(top_hz);
  const bool linear = spec.noise_shape == NoiseShape::kLinear;
  const int usual_points = std::clamp(static_cast<int>(1.3 * top_bark) + 1, 2, kUsualPointCount);
  const int count = linear ? spec.noise_point_count.value_or(usual_points) - 1
                           : std::clamp(static_cast<int>(top_bark + 0.4), 1, 27);
  std::vector<double> hz(count + 1, top_hz);
  for (int i = 0; i < count; ++i) hz[i] = bark_to_hz(linear ? top_bark * i / count : i);
  return hz;
}

RingBuffer& measure_noise(Flow& flow, const SinesModel& model, RingBuffer& whole, RingBuffer& sines,
                          RingBuffer& residual) {
  const NoiseLayers noise(model);
  const NoiseFrames& survey = noise.survey;
  const Count frames = FrameGrid::centred(model.hop).count(flow.input);
  const int64_t bands = survey.band_count;
  const auto powers_in = [&](const NoiseFrames& layer) {
    return rows_of(layer.spread(flow, frames, layer.measure(flow, frames, residual)), bands);
  };
  RingBuffer& powers =
      flow.map(frames, {powers_in(noise.layers[0]), powers_in(noise.layers[1])}, bands,
               [=, layer_of = noise.layer_of_band](int64_t, auto layers, float* row) {
                 for (int64_t b = 0; b < bands; ++b) row[b] = layers[layer_of[b]][b];
               });
  const auto around = [&](RingBuffer& rows) {
    return rows_of(rows, bands, kSurveyReach, kSurveyReach);
  };
  RingBuffer& gains = flow.map(
      survey.count(frames),
      {around(survey.measure(flow, frames, whole)), around(survey.measure(flow, frames, sines)),
       around(survey.measure(flow, frames, residual)), around(survey.pool(flow, frames, powers))},
      bands, Balance(noise));
  return flow.map(frames,
                  {rows_of(powers, bands), rows_of(survey.spread(flow, frames, gains), bands)},
                  bands, [=](int64_t, auto taps, float* levels) {
                    for (int64_t b = 0; b < bands; ++b)
                      levels[b] = std::sqrt(taps[0][b] * taps[1][b]);
                  });
}

}  // namespace spectrail
