#include "kernels/design/band_edges.h"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>

#include "kernels/design/bark.h"
#include "kernels/design/gammatone.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kMaxBandsPerOctave = 96;
constexpr int kUsualMelBands = 40;

struct Scale {
  double (*from_hz)(double);
  double (*to_hz)(double);
};

Scale scale_of(NamedLayout layout) {
  if (layout.kind == NamedLayout::kBark) return {hz_to_bark, bark_to_hz};
  if (layout.kind == NamedLayout::kErb) return {hz_to_erb, erb_to_hz};
  return {[](double hz) { return std::log1p(hz / 700); },
          [](double mel) { return 700 * std::expm1(mel); }};
}

// Without a count, a band is one Bark or one ERB wide.
std::vector<double> auditory_edges_hz(NamedLayout layout, const BandSpec& spec, double max_hz) {
  const Scale scale = scale_of(layout);
  const double min_hz = spec.min_hz.value_or(0);
  const double low = scale.from_hz(min_hz);
  const double range = scale.from_hz(max_hz) - low;
  const bool counted = spec.band_count || layout.kind == NamedLayout::kMel;
  const int count = counted ? spec.band_count.value_or(kUsualMelBands) : static_cast<int>(range);
  std::vector<double> edges_hz{min_hz};
  for (int i = 1; i <= count; ++i) {
    edges_hz.push_back(
        counted && i == count ? max_hz : scale.to_hz(low + (counted ? range / count : 1) * i));
  }
  return edges_hz;
}

// As in IEC 61260: an octave is 10^0.3, and 1 kHz is a centre for odd fractions or else an edge.
std::vector<double> fractional_octave_edges_hz(int per_octave, double min_hz, double max_hz) {
  constexpr double kNominalSlack = 0.005;  // in decades: "1250 Hz" stands for 1259
  const double step = 0.3 / per_octave;
  const double shift = per_octave % 2 == 0 ? 0.5 : 0;
  const auto band_at = [&](double hz, double slack) {
    return (std::log10(std::max(hz, 0.01) / 1000) + slack) / step - shift;
  };
  const int first = static_cast<int>(std::ceil(band_at(min_hz, -kNominalSlack)));
  const int last = static_cast<int>(std::floor(band_at(max_hz, kNominalSlack)));
  std::vector<double> edges_hz;
  for (int band = first; first <= last && band <= last + 1; ++band) {
    edges_hz.push_back(1000 * std::pow(10, (band + shift - 0.5) * step));
  }
  return edges_hz;
}

// Each band is the widest of at most an octave that fills a power of two with its transitions.
std::vector<int> tight_edge_bins(int bin_count, int transition_bins) {
  std::vector<int> edges;
  for (int edge = bin_count - transition_bins; edge > 0;) {
    edges.push_back(edge);
    const int size = static_cast<int>(std::bit_floor(edge / 2 + 2U * transition_bins));
    if (size < 3 * transition_bins) break;
    edge -= size - 2 * transition_bins;
  }
  if (edges.size() < 2) return {};
  std::ranges::reverse(edges);
  return edges;
}

}  // namespace

NamedLayout parse_layout(std::string_view name) {
  if (name.empty() || name == "third-octave") return {NamedLayout::kFractionalOctave, 3};
  if (name == "octave") return {NamedLayout::kOctave};
  if (name == "quasi-octave") return {NamedLayout::kQuasiOctave};
  if (name == "bark") return {NamedLayout::kBark};
  if (name == "erb") return {NamedLayout::kErb};
  if (name == "mel") return {NamedLayout::kMel};
  int per_octave = 0;
  const char* const end = name.data() + name.size();
  const bool fractional =
      name.starts_with("1/") &&
      std::string_view(std::from_chars(name.data() + 2, end, per_octave).ptr, end) == "-octave";
  require(fractional, option::band::kLayout,
          "unknown band layout {}; the layouts are octave, quasi-octave, third-octave, "
          "1/N-octave, bark, erb and mel",
          quote(name));
  require_within("the bands in an octave", per_octave, 1, kMaxBandsPerOctave,
                 option::band::kLayout);
  return {NamedLayout::kFractionalOctave, per_octave};
}

std::vector<double> named_edges_hz(NamedLayout layout, const BandSpec& spec, double top_hz) {
  const double max_hz = std::min(top_hz, spec.max_hz.value_or(top_hz));
  std::vector<double> edges_hz =
      layout.is_auditory()
          ? auditory_edges_hz(layout, spec, max_hz)
          : fractional_octave_edges_hz(layout.bands_per_octave,
                                       spec.min_hz.value_or(kUsualLowestBandHz), max_hz);
  require(edges_hz.size() >= 2 && edges_hz[0] < max_hz, option::band::kFMinHz,
          "no band of the layout lies between its f_min and {} Hz", max_hz);
  // A sliver at the top would call for a large FFT, so it joins the last band.
  if (top_hz - edges_hz.back() < edges_hz[1] - edges_hz[0]) edges_hz.back() = top_hz;
  if (edges_hz.size() > 2 && top_hz - edges_hz.end()[-2] < edges_hz[1] - edges_hz[0]) {
    edges_hz.erase(edges_hz.end() - 2);
  }
  return edges_hz;
}

std::vector<int> dyadic_edge_bins(NamedLayout layout, int bin_count, int transition_bins) {
  std::vector<int> edges;
  if (transition_bins == 0) {
    for (int edge = 1; edge < bin_count; edge *= 2) edges.push_back(edge);
    return edges;
  }
  if (layout.kind == NamedLayout::kQuasiOctave) return tight_edge_bins(bin_count, transition_bins);
  // Smith counts bins from 1 when he doubles them, and leaves a transition free at each end.
  const int top = bin_count - 1 - transition_bins;
  for (int edge = 1; edge + transition_bins <= top; edge = 2 * edge + 1) {
    if (edge >= transition_bins) edges.push_back(edge);
  }
  if (!edges.empty()) edges.push_back(top);
  return edges;
}

}  // namespace spectrail
