#include "kernels/design/band_spec.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "kernels/design/band_edges.h"
#include "kernels/design/keyframes.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

void validate_edges(const std::vector<double>& edges_hz, bool may_be_negative) {
  require(edges_hz.size() < kMaxBands, "a bank has at most {} bands", kMaxBands);
  for (size_t i = 0; i < edges_hz.size(); ++i) {
    require(std::isfinite(edges_hz[i]) && (may_be_negative || edges_hz[i] >= 0),
            option::band::kEdgesHz, "a band edge cannot lie at {} Hz", edges_hz[i]);
    if (i == 0) continue;
    require(edges_hz[i - 1] < edges_hz[i], option::band::kEdgesHz,
            "band edges must rise, but {} Hz follows {} Hz", edges_hz[i], edges_hz[i - 1]);
  }
}

void validate_shapes(const std::vector<std::vector<float>>& shapes) {
  require(shapes.size() <= kMaxBands, "a bank has at most {} bands", kMaxBands);
  const size_t points = shapes[0].size();
  require(points >= 2, option::band::kShapes, "a band's shape needs at least 2 points");
  std::vector<double> sums(points);
  for (size_t b = 0; b < shapes.size(); ++b) {
    require(shapes[b].size() == points, option::band::kShapes,
            "shape {} has {} points, but shape 0 has {}", b, shapes[b].size(), points);
    require(std::ranges::all_of(shapes[b], [](float x) { return std::abs(x) <= 100; }),
            option::band::kShapes, "shape {} must be finite and at most 100 in magnitude", b);
    require(std::ranges::max(shapes[b]) > 0, option::band::kShapes,
            "shape {} is nowhere above zero", b);
    for (size_t i = 0; i < points; ++i) sums[i] += shapes[b][i];
  }
  for (size_t i = 0; i < points; ++i) {
    require(std::abs(sums[i] - 1) <= 1e-3, option::band::kShapes,
            "the shapes must sum to one, but give {:.6g} at point {}", sums[i], i);
  }
}

void validate_layout(const BandSpec& spec) {
  const bool keyed = !spec.keyframes.empty() && !spec.keyframes[0].edges_hz.empty();
  const bool own = keyed || !spec.edges_hz.empty() || !spec.shapes.empty();
  require(std::ranges::count(
              std::array{keyed, !spec.layout.empty(), !spec.edges_hz.empty(), !spec.shapes.empty()},
              true) <= 1,
          "a bank takes only one of a layout, edges and shapes");
  require(!own || (!spec.min_hz && !spec.max_hz), "f_min and f_max apply only to a named layout");
  require(!spec.band_count || (!own && parse_layout(spec.layout).is_auditory()),
          option::band::kBandCount, "a band count applies only to the bark, erb and mel layouts");
  parse_layout(spec.layout);
  validate_edges(spec.edges_hz, spec.complex_input);
  if (!spec.shapes.empty()) validate_shapes(spec.shapes);
  require_within(option::band::kBandCount, spec.band_count);
  require_within(option::band::kFMinHz, spec.min_hz);
  require(spec.max_hz.value_or(INFINITY) > spec.min_hz.value_or(0), option::band::kFMaxHz,
          "the bands' f_max must be above their f_min");
}

void validate_filters(const BandSpec& spec) {
  const bool critical = spec.mode == BandMode::kCritical;
  const int smallest = critical ? kMinCriticalFftSize : kMinBandFftSize;
  const int n_fft = spec.n_fft.value_or(kMaxBandFftSize);
  require(n_fft >= smallest && n_fft <= kMaxBandFftSize &&
              std::has_single_bit(static_cast<unsigned>(n_fft)),
          option::band::kNFft, "a bank's n_fft must be a power of two from {} to {}, not {}",
          smallest, kMaxBandFftSize, n_fft);
  if (const std::optional<int> length = spec.filter_length) {
    require(*length % 2 == 1 && *length >= 3 && *length <= n_fft / 2 + 1,
            option::band::kFilterLength,
            "a bank's filter length must be odd, and from 3 to n_fft / 2 + 1 ({}), not {}",
            n_fft / 2 + 1, *length);
  }
  require_within(option::band::kAttenuationDb, spec.attenuation_db);
  require(!spec.attenuation_db || spec.window != BandWindow::kBlackmanHarris,
          option::band::kAttenuationDb,
          "the Blackman-Harris window has a fixed attenuation of 92 dB");
  if (spec.window == BandWindow::kOptimal && spec.attenuation_db) {
    require_within("the attenuation of an optimal prototype, in dB,", *spec.attenuation_db, 60, 130,
                   option::band::kAttenuationDb);
  }
  require_within(option::band::kTransitionHz, spec.transition_hz);
  require(!spec.transition_hz || !spec.filter_length, option::band::kTransitionHz,
          "a bank takes a transition or a filter length, not both");
  require_within(option::band::kOversampling, spec.oversampling);
  require(!spec.oversampling || spec.mode == BandMode::kDecimated, option::band::kOversampling,
          "only a decimated bank has an oversampling factor");
  require(!critical || (!spec.filter_length && !spec.transition_hz && !spec.attenuation_db &&
                        spec.shapes.empty() && spec.window == BandWindow::kChebyshev),
          option::band::kMode,
          "a critically sampled bank is rectangular: it takes no window, attenuation, filter "
          "length or shapes; for filters, decimate with an oversampling of 1");
}

}  // namespace

void validate(const BandSpec& spec) {
  validate_layout(spec);
  validate_filters(spec);
  validate_times(spec.keyframes);
  for (const BandKeyframe& keyframe : spec.keyframes) {
    validate_edges(keyframe.edges_hz, spec.complex_input);
    for (const double gain_db : keyframe.gains_db) validate_gain(gain_db);
    const bool moves = &keyframe != spec.keyframes.data() && !keyframe.edges_hz.empty();
    require(!moves || (spec.shapes.empty() && spec.mode != BandMode::kCritical),
            "edges cannot move in a critically sampled bank, or in one made of shapes");
  }
}

}  // namespace spectrail
