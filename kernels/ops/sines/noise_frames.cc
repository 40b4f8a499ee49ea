#include "kernels/ops/sines/noise_frames.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/design/band_weights.h"
#include "kernels/design/dft.h"
#include "kernels/design/window.h"
#include "kernels/formulas/maps/all.h"

namespace spectrail {
namespace {

constexpr double kLongFrameS = 0.0464;
constexpr double kShortFrameS = 0.0116;
constexpr int kHopsInFrame = 4;
constexpr int kLongFramesInSurvey = 4;
constexpr double kLeastBinsInBand = 4;

int frame_length(const SinesModel& model, double seconds) {
  return std::max(std::clamp(fast_fft_size_near(seconds * model.sample_rate_hz), 32, 1 << 16),
                  fast_fft_size(kHopsInFrame * model.hop));
}

// The bins at both ends have no mirror images.
MelBank one_sided(MelBank bank, int length) {
  for (const MelBand& band : bank.bands) {
    for (int i = 0; i < band.bin_count; ++i) {
      if ((band.first_bin + i) % (length / 2) == 0) bank.weights[band.first_weight + i] /= 2;
    }
  }
  return bank;
}

struct MeasureKey : NoiseFrames {
  SpectralPlan plan() const {
    SpectralPlan made{.framing = {length, length, hop()},
                      .window = window(2.0 / length),
                      .mel = one_sided(bank(), length)};
    made.row_floats[kMel] = static_cast<int>(band_count);
    return made;
  }
};

}  // namespace

int noise_frame_length(const SinesModel& model) {
  return frame_length(model, kLongFrameS);
}

NoiseFrames::NoiseFrames(const SinesModel& model, int frame_length)
    : shape(model.noise_shape),
      hz(model.noise_hz),
      band_count(model.noise_band_count()),
      sample_rate_hz(model.sample_rate_hz),
      model_hop(model.hop),
      length(frame_length),
      stride(length / kHopsInFrame / model_hop) {}

MelBank NoiseFrames::bank() const {
  return (shape == NoiseShape::kBark ? make_rectangles : make_triangles)(
      hz, static_cast<double>(sample_rate_hz) / length, length / 2 + 1);
}

std::vector<double> NoiseFrames::band_widths() const {
  const MelBank bands = one_sided(bank(), length);
  std::vector<double> widths;
  widths.reserve(band_count);
  for (const MelBand& band : bands.bands) widths.push_back(std::max(0.5, area_of(bands, band)));
  return widths;
}

std::vector<float> NoiseFrames::window(double energy) const {
  std::vector<float> scaled;
  for (const double value : make_window({}, length)) {
    scaled.push_back(static_cast<float>(value * std::sqrt(energy / (0.375 * length))));
  }
  return scaled;
}

Count NoiseFrames::count(const Count& model_frames) const {
  return {model_frames.buffer, [of_size = model_frames.of_size, step = stride](int64_t size) {
            return of_size(size) > 0 ? (of_size(size) - 1) / step + 2 : 0;
          }};
}

RingBuffer& NoiseFrames::measure(Flow& flow, const Count& model_frames, RingBuffer& sound) const {
  return flow.compute(count(model_frames), {FrameGrid::centred(hop()).frames(sound, length)},
                      stage_of(MeasureKey{*this}));
}

RingBuffer& NoiseFrames::pool(Flow& flow, const Count& model_frames, RingBuffer& rows,
                              double width) const {
  const auto reach = static_cast<int64_t>(width / 2);
  std::vector<float> weights(2 * reach + 1);
  for (int64_t i = -reach; i <= reach; ++i) {
    weights[reach + i] = static_cast<float>(
        std::pow(std::cos(std::numbers::pi * static_cast<double>(i) / width), 4));
  }
  for (const float sum = std::accumulate(weights.begin(), weights.end(), 0.0F);
       float& weight : weights)
    weight /= sum;
  const int64_t bands = band_count;
  const Tap tap = columns_of(rows, stride * bands, -reach * bands, std::ssize(weights) * bands);
  return flow.map(count(model_frames), {tap}, bands, maps::PoolRows{bands}, {Table::of(weights)});
}

RingBuffer& NoiseFrames::spread(Flow& flow, const Count& model_frames, RingBuffer& rows) const {
  const int64_t bands = band_count;
  const int64_t step = stride;
  return flow.map(model_frames,
                  {{&rows, 2 * bands, [=](int64_t frame) { return frame / step * bands; }}}, bands,
                  maps::SpreadRows{bands, step});
}

NoiseLayers::NoiseLayers(const SinesModel& model)
    : layers{NoiseFrames(model, noise_frame_length(model)),
             NoiseFrames(model, frame_length(model, kShortFrameS))},
      survey(model, kLongFramesInSurvey * noise_frame_length(model)) {
  for (const double bins : layers[1].band_widths())
    layer_of_band.push_back(bins < kLeastBinsInBand ? 0 : 1);
}

}  // namespace spectrail
