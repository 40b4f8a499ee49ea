#include "kernels/design/band_design.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <optional>
#include <ranges>
#include <utility>

#include "kernels/design/band_edges.h"
#include "kernels/design/band_shapes.h"
#include "kernels/design/chebyshev.h"
#include "kernels/design/decibels.h"
#include "kernels/design/optimal_prototype.h"
#include "kernels/support/error.h"

namespace spectrail {
namespace {

constexpr int kMinIfftSize = 16;  // the CPU folds two of its widest vectors at a time
// One bin would do for a critical band, but leaves its edges far from where they were asked for.
constexpr int kUsualCriticalBins = 4;
constexpr size_t kMaxKeyframeBands = size_t{1} << 22;

using Passes = std::vector<BinRange>;

// Kaiser and Schafer's fit for the level of the window's side lobes.
double kaiser_beta(double attenuation_db) {
  const double excess = attenuation_db - 13.26;
  return attenuation_db > 60 ? 0.12438 * (attenuation_db + 6.3)
                             : 0.76609 * std::pow(excess, 0.4) + 0.09834 * excess;
}

// Every band's stop-band aliases into the rebuilt sound, and equal ripples never fall away. Past a
// few dozen bands, their sum would rise above the attenuation that was asked for.
double margin_db(const BandSpec& spec, int sample_rate_hz) {
  constexpr size_t kMostBandsWithoutMargin = 32;
  constexpr double kBandsPerMargin = 25;
  size_t count = std::max(spec.shapes.size(), spec.edges_hz.size() + 1);
  if (!spec.keyframes.empty()) count = std::max(count, spec.keyframes[0].edges_hz.size() + 1);
  if (const NamedLayout named = parse_layout(spec.layout);
      count == 1 && spec.shapes.empty() && !named.is_dyadic()) {
    const double top_hz = sample_rate_hz / (spec.complex_input ? 1.0 : 2.0);
    count = std::ranges::count_if(named_edges_hz(named, spec, top_hz),
                                  [&](double hz) { return hz < top_hz; }) +
            1;
  }
  const bool is_level =
      spec.window == BandWindow::kChebyshev || spec.window == BandWindow::kOptimal;
  if (!is_level || count <= kMostBandsWithoutMargin) return 0;
  return std::ceil(10 * std::log10(static_cast<double>(count) / kBandsPerMargin));
}

WindowSpec choose_window(const BandSpec& spec, int sample_rate_hz) {
  const double attenuation_db =
      spec.attenuation_db.value_or(option::band::kAttenuationDb.default_value) +
      margin_db(spec, sample_rate_hz);
  if (spec.window == BandWindow::kChebyshev) return {"chebyshev", attenuation_db, true};
  if (spec.window == BandWindow::kOptimal) return {"optimal", attenuation_db, true};
  if (spec.window == BandWindow::kKaiser) return {"kaiser", kaiser_beta(attenuation_db), true};
  return {"blackman-harris", std::nullopt, true};
}

// Half the width of the window's main lobe, in cycles per sample.
double lobe_edge(const WindowSpec& window, int length) {
  const double parameter = window.parameter.value_or(0);
  if (window.name == "chebyshev") return chebyshev_lobe_edge(length, parameter);
  return (window.name == "kaiser" ? std::hypot(1, parameter / std::numbers::pi) : 4) / (length - 1);
}

// From a band's last bin to its stop-band. The band's edge lies half a bin beyond that bin.
int transition_bins(const WindowSpec& window, int length, int n_fft) {
  const double bins = window.name == "optimal"
                          ? optimal_edge_width(length, window.parameter.value_or(0)) * n_fft + 0.5
                          : lobe_edge(window, length) * n_fft;
  return static_cast<int>(std::ceil(bins));
}

// Over n_fft / 2 + 1 if there is none.
int shortest_filter(const WindowSpec& window, int n_fft, double most_transition_bins) {
  const auto reaches = std::views::iota(1, n_fft / 4 + 1);
  const auto found = std::ranges::partition_point(reaches, [&](int reach) {
    return transition_bins(window, 2 * reach + 1, n_fft) > most_transition_bins;
  });
  return 2 * static_cast<int>(found - reaches.begin()) + 3;
}

// One attempt at a spec, with one FFT size.
class Trial {
 public:
  Trial(const BandSpec& spec, int sample_rate_hz, int n_fft, int least_critical_bins)
      : spec_(&spec), layout_{sample_rate_hz, spec.mode, spec.complex_input, n_fft, 0, {}} {
    least_bins_ = least_critical_bins;
    if (spec.mode == BandMode::kCritical) return;
    window_ = choose_window(spec, sample_rate_hz);
    filter_length_ =
        spec.transition_hz
            ? shortest_filter(window_, n_fft, *spec.transition_hz * n_fft / sample_rate_hz)
            : spec.filter_length.value_or(n_fft / 2 - 1);
    least_bins_ = layout_.transition_bins = transition_bins(window_, filter_length_, n_fft);
  }

  // Every band must be as wide as a transition, or its gain would fall well short of one.
  bool meets_the_spec() const {
    if (filter_length_ > layout_.n_fft / 2 + 1) return false;
    if (!spec_->shapes.empty()) return narrowest_shape(*spec_) * layout_.n_fft >= least_bins_;
    const auto is_wide = [&](const std::vector<int>& edges) {
      if (edges.empty()) return false;
      // A real signal's residual bands must be that wide without their mirror images.
      const bool ends_fit = layout_.complex_input || layout_.has_half_bin_shift() ||
                            std::min(edges[0], top_bin() + 1 - edges.back()) >= least_bins_;
      return ends_fit && std::ranges::all_of(passes_between(edges), [&](BinRange pass) {
               return pass.count >= least_bins_;
             });
    };
    return is_wide(first_edges()) &&
           std::ranges::all_of(spec_->keyframes, [&](const BandKeyframe& keyframe) {
             return keyframe.edges_hz.empty() || is_wide(to_bins(keyframe.edges_hz));
           });
  }

  BandDesign finish() const {
    BandDesign design{layout_, window_, filter_length_, {}, {}, {}};
    if (spec_->window == BandWindow::kOptimal)
      design.window.samples =
          make_optimal_prototype(filter_length_, layout_.n_fft, layout_.transition_bins);
    Passes passes;
    if (spec_->shapes.empty()) {
      passes = passes_between(first_edges());
    } else {
      design.shapes = sample_shapes(*spec_, layout_.n_fft);
      for (const std::vector<double>& shape : design.shapes) passes.push_back(support_of(shape));
    }
    design.mirror_factors = mirror_factors(passes.size(), design.shapes);
    design.partitions = follow_keyframes(passes, design.mirror_factors);
    for (size_t b = 0; b < passes.size(); ++b) {
      design.layout.bands.push_back(enclose(design.partitions, b));
    }
    validate(design.layout, 1);
    return design;
  }

 private:
  int top_bin() const { return layout_.complex_input ? layout_.n_fft : layout_.n_fft / 2; }
  double top_hz() const { return layout_.sample_rate_hz / (layout_.complex_input ? 1.0 : 2.0); }

  // The first bin above each edge. A real signal's bands reach both ends with or without edges
  // there, and a complex one's go round, so such edges are dropped.
  std::vector<int> to_bins(const std::vector<double>& edges_hz) const {
    const double rate_hz = layout_.sample_rate_hz;
    require(!layout_.complex_input || (edges_hz[0] >= -rate_hz && edges_hz.back() <= rate_hz &&
                                       edges_hz.back() - edges_hz[0] <= rate_hz),
            option::band::kEdgesHz,
            "the band edges span {} to {} Hz, which a sample rate of {} Hz does not hold",
            edges_hz[0], edges_hz.back(), rate_hz);
    std::vector<int> edges;
    for (const double hz : edges_hz) {
      require(layout_.complex_input || hz <= top_hz(), option::band::kEdgesHz,
              "a band edge at {} Hz lies above half the sample rate of {} Hz", hz, rate_hz);
      if (layout_.complex_input || (hz > 0 && hz < top_hz())) {
        const double bins = (hz - layout_.edge_hz(0)) * layout_.n_fft / rate_hz;
        edges.push_back(static_cast<int>(std::floor(bins + 0.5)));
      }
    }
    require(!edges.empty(), option::band::kEdgesHz, "no band edge lies between 0 and {} Hz",
            top_hz());
    if (layout_.complex_input && edges_hz.back() - edges_hz[0] == rate_hz) {
      edges.back() = edges[0] + layout_.n_fft;
    }
    return edges;
  }

  // None if the FFT is too small to reach the lowest octave that is wanted.
  std::vector<int> dyadic_edges(NamedLayout named) const {
    const double min_hz = spec_->min_hz.value_or(spec_->n_fft ? 0 : kUsualLowestBandHz);
    std::vector<int> edges = dyadic_edge_bins(named, top_bin(), layout_.transition_bins);
    if (layout_.mode == BandMode::kCritical) {
      std::erase_if(edges, [&](int edge) { return edge < least_bins_; });
    }
    if (edges.empty() || (min_hz > 0 && layout_.edge_hz(edges[0]) >= 2 * min_hz)) return {};
    std::erase_if(edges, [&](int edge) {
      return layout_.edge_hz(edge) < min_hz ||
             layout_.edge_hz(edge) > spec_->max_hz.value_or(INFINITY);
    });
    require(!edges.empty(), option::band::kFMinHz,
            "no octave lies between the layout's f_min and its f_max");
    if (layout_.mode == BandMode::kCritical && layout_.complex_input) {
      edges.insert(edges.begin(), 0);
      edges.push_back(top_bin());
    }
    return edges;
  }

  std::vector<int> first_edges() const {
    if (!spec_->edges_hz.empty()) return to_bins(spec_->edges_hz);
    if (!spec_->keyframes.empty() && !spec_->keyframes[0].edges_hz.empty()) {
      return to_bins(spec_->keyframes[0].edges_hz);
    }
    const NamedLayout named = parse_layout(spec_->layout);
    return named.is_dyadic() ? dyadic_edges(named)
                             : to_bins(named_edges_hz(named, *spec_, top_hz()));
  }

  // With the residual channels. A complex signal has one, which comes first and spans 0 Hz. A real
  // signal has one at each end, which takes in its own mirror image.
  Passes passes_between(std::vector<int> edges) const {
    const int n_fft = layout_.n_fft;
    if (layout_.complex_input) {
      if (edges.back() - n_fft != edges[0]) edges.insert(edges.begin(), edges.back() - n_fft);
    } else if (layout_.has_half_bin_shift()) {
      edges.insert(edges.begin(), 0);
      edges.push_back(n_fft / 2);
    } else {
      edges.insert(edges.begin(), 1 - edges[0]);
      edges.push_back(n_fft + 1 - edges.back());
    }
    Passes passes;
    for (size_t i = 1; i < edges.size(); ++i)
      passes.push_back({edges[i - 1], edges[i] - edges[i - 1]});
    return passes;
  }

  std::vector<double> mirror_factors(size_t count,
                                     const std::vector<std::vector<double>>& shapes) const {
    std::vector<double> mirrors(count, layout_.complex_input ? 1 : 2);
    for (size_t b = 0; b < count && !layout_.has_half_bin_shift(); ++b) {
      const bool two_sided = shapes.empty()
                                 ? b == 0 || b + 1 == count
                                 : shapes[b][0] != 0 || shapes[b][layout_.n_fft / 2] != 0;
      if (two_sided) mirrors[b] = 1;
    }
    return mirrors;
  }

  std::vector<Partition> follow_keyframes(Passes passes, const std::vector<double>& mirrors) const {
    const size_t count = passes.size();
    require(count * spec_->keyframes.size() <= kMaxKeyframeBands, option::band::kKeyframes,
            "the bands times the keyframes may be at most {}", kMaxKeyframeBands);
    Partition now{std::move(passes), mirrors};
    std::vector<Partition> partitions;
    for (const BandKeyframe& keyframe : spec_->keyframes) {
      if (!keyframe.edges_hz.empty()) now.passes = passes_between(to_bins(keyframe.edges_hz));
      require(now.passes.size() == count, option::band::kKeyframes,
              "the edges at {} s make {} bands, but the bank has {}", keyframe.time_s,
              now.passes.size(), count);
      require(keyframe.gains_db.empty() || keyframe.gains_db.size() == count,
              option::band::kKeyframes,
              "there are {} gains, but the bank has {} bands at {} Hz, counting the residual ones",
              keyframe.gains_db.size(), count, layout_.sample_rate_hz);
      for (size_t b = 0; b < keyframe.gains_db.size(); ++b) {
        now.gains[b] = mirrors[b] * from_decibels(keyframe.gains_db[b]);
      }
      partitions.push_back(now);
    }
    if (partitions.empty()) partitions.push_back(now);
    return partitions;
  }

  // One rate must serve wherever the band goes.
  Band enclose(const std::vector<Partition>& partitions, size_t b) const {
    int first = INT32_MAX;
    int end = INT32_MIN;
    for (const Partition& partition : partitions) {
      first = std::min(first, partition.passes[b].first);
      end = std::max(end, partition.passes[b].end());
    }
    const BinRange pass{first, std::min(end - first, layout_.n_fft)};
    if (layout_.mode == BandMode::kCritical) return {pass, pass.count};
    if (layout_.mode == BandMode::kFullRate) return {pass, layout_.n_fft};
    const double least = spec_->oversampling ? std::ceil(*spec_->oversampling * pass.count)
                                             : pass.count + 2 * layout_.transition_bins;
    const auto size = static_cast<int>(std::bit_ceil(static_cast<unsigned>(least)));
    return {pass, std::clamp(size, kMinIfftSize, layout_.n_fft)};
  }

  const BandSpec* spec_;
  BandLayout layout_;
  WindowSpec window_;
  int filter_length_ = 0;
  int least_bins_;
};

std::optional<int> smallest_size(const BandSpec& spec, int sample_rate_hz, int from,
                                 int least_critical_bins) {
  for (int n_fft = from; n_fft <= kMaxBandFftSize; n_fft *= 2) {
    if (Trial(spec, sample_rate_hz, n_fft, least_critical_bins).meets_the_spec()) return n_fft;
  }
  return std::nullopt;
}

[[noreturn]] void reject_size(BandSpec spec, int sample_rate_hz, int least_critical_bins) {
  const bool had_length = std::exchange(spec.filter_length, std::nullopt).has_value();
  const std::optional<int> size = smallest_size(
      spec, sample_rate_hz, spec.n_fft.value_or(kMinBandFftSize), least_critical_bins);
  require(size || !spec.transition_hz, option::band::kTransitionHz,
          "no bank at {} Hz has a transition of {} Hz: it must be no wider than the narrowest "
          "band, and within reach of an n_fft of {}",
          sample_rate_hz, spec.transition_hz.value_or(0), kMaxBandFftSize);
  require(size.has_value(),
          "the narrowest band at {} Hz needs an n_fft above {}, the limit; raise f_min, widen the "
          "bands or lower the attenuation",
          sample_rate_hz, kMaxBandFftSize);
  const int n_fft = size.value_or(0);
  reject(option::band::kNFft,
         "{} cannot resolve the narrowest band at {} Hz; an n_fft of {}{} would",
         had_length ? "that filter length" : fmt::format("an n_fft of {}", spec.n_fft.value_or(0)),
         sample_rate_hz, n_fft,
         had_length ? fmt::format(" with a filter length of {}", n_fft / 2 - 1) : "");
}

}  // namespace

BandDesign design_bands(const BandSpec& spec, int sample_rate_hz) {
  validate(spec);
  const int least_bins = spec.n_fft ? 1 : kUsualCriticalBins;
  const std::optional<int> size =
      smallest_size(spec, sample_rate_hz, spec.n_fft.value_or(kMinBandFftSize), least_bins);
  if (!size || size != spec.n_fft.value_or(*size)) reject_size(spec, sample_rate_hz, least_bins);
  return Trial(spec, sample_rate_hz, *size, least_bins).finish();
}

BandDesign by_window_method(BandDesign design) {
  const double edge = static_cast<double>(design.layout.transition_bins) / design.layout.n_fft;
  const double ratio =
      std::cosh((design.filter_length - 1) * std::acosh(1 / std::cos(std::numbers::pi * edge)));
  design.window = {"chebyshev", to_decibels(ratio), true};
  return design;
}

}  // namespace spectrail
