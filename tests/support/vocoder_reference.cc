#include "tests/support/vocoder_reference.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>

namespace spectrail::reference {
namespace {

using Bins = std::vector<std::complex<double>>;

constexpr double kTurn = 2 * std::numbers::pi;
constexpr int kBandCount = 5;
constexpr std::array<double, kBandCount + 1> kBandEdgesHz{0, 300, 700, 1500, 4000, INFINITY};

struct Resolution {
  int fineness;
  int band_count;
  double top_hz;
  int judged_hops;
  double weight;
};

constexpr std::array<Resolution, 3> kResolutions{
    {{1, 5, INFINITY, 2, 1}, {2, 4, 4350, 2, 0.96}, {5, 3, 1850, 4, 0.92}}};

double raised_cosine(double turns) {
  return 0.5 + 0.5 * std::cos(kTurn * turns);
}

double band_share(int band, double hz) {
  const auto above = [&](double edge_hz) {
    if (edge_hz == 0) return 1.0;
    const double x = std::clamp((hz - edge_hz) / std::min(200.0, 0.4 * edge_hz), -1.0, 1.0);
    return 0.5 + 0.75 * x - 0.25 * x * x * x;
  };
  return above(kBandEdgesHz[band]) - above(kBandEdgesHz[band + 1]);
}

// A signal under windows of one length.
class WindowedSignal {
 public:
  WindowedSignal(std::span<const float> signal, const Vocoder& vocoder, Resolution resolution)
      : design(resolution),
        size(vocoder.window_length * resolution.fineness),
        bin_hz(static_cast<double>(vocoder.sample_rate_hz) / size),
        bin_count(static_cast<int>(std::min(size / 2.0, resolution.top_hz / bin_hz)) + 1),
        signal_(signal) {
    for (int n = 0; n < size; ++n) roots_.push_back(std::polar(1.0, kTurn * n / size));
    for (int64_t centre = 0; centre <= std::ssize(signal) + size / 2;
         centre += size / design.judged_hops)
      judged_.push_back(at(centre));
  }

  std::complex<double> root(int64_t n) const { return roots_[(n % size + size) % size]; }

  Bins at(int64_t centre) const {
    Bins bins(bin_count);
    for (int64_t n = -size / 2; n < size / 2; ++n) {
      if (centre + n < 0 || centre + n >= std::ssize(signal_)) continue;
      const double value = signal_[centre + n] * (1 + root(n).real()) / 2 / size;
      for (int64_t k = 0; k < bin_count; ++k) bins[k] += value * root(-k * n);
    }
    return bins;
  }

  // The band's sum of magnitudes at equal energy, over 0.19 s.
  double cost(int band, int64_t centre) const {
    const int hop = size / design.judged_hops;
    const double reach = std::floor(size * std::sqrt(std::pow(0.19 * bin_hz, 2) - 1) / 2);
    double sum = 0;
    double total = 0;
    for (int64_t i = 0; static_cast<double>(i * hop - centre) < reach; ++i) {
      const double x = static_cast<double>(i * hop - centre) / reach;
      const double weight = std::pow(std::max(0.0, 1 - x * x), 2);
      total += weight;
      for (int k = 0; i < std::ssize(judged_) && k < bin_count; ++k) {
        const double low = std::max(k - 0.5, band > 0 ? kBandEdgesHz[band] / bin_hz : -1);
        const double high = std::min(k + 0.5, kBandEdgesHz[band + 1] / bin_hz);
        sum += weight * std::max(0.0, high - low) * std::abs(judged_[i][k]);
      }
    }
    return design.weight * sum / total / std::sqrt(size);
  }

  Resolution design;
  int size;
  double bin_hz;
  int bin_count;

 private:
  std::span<const float> signal_;
  Bins roots_;
  std::vector<Bins> judged_;
};

struct TurnedFrame {
  int64_t centre = 0;
  std::array<size_t, kBandCount> choices{};
  bool is_rising = false;
  double recent_power = 0;
  // For each window.
  std::vector<Bins> bins;
  std::vector<std::vector<double>> cycles;
};

// The angle of the bins from `begin` to `end` under window w.
double turn_region(const std::vector<WindowedSignal>& windows, const TurnedFrame& last,
                   const TurnedFrame& now, size_t w, int begin, int end, int hop) {
  if (last.bins.empty() || now.is_rising) return 0;
  std::complex<double> sum;
  std::complex<double> sum_before;
  double power = 1e-300;
  double moment = 0;
  for (int k = begin; k < end; ++k) {
    sum += now.bins[w][k];
    sum_before += last.bins[w][k];
    power += std::norm(now.bins[w][k]);
    moment += k * std::norm(now.bins[w][k]);
  }
  if (moment / power < 0.5) return 0;
  const auto advance = static_cast<double>(now.centre - last.centre);
  const double part = std::arg(sum * std::conj(sum_before)) / kTurn;
  const double moved = std::round(moment / power / windows[w].size * advance - part) + part;
  const double hz = moment / power * windows[w].bin_hz;
  const size_t before =
      last.choices[std::ranges::upper_bound(kBandEdgesHz, hz) - kBandEdgesHz.begin() - 1];
  return last.cycles[before].at(std::lround(hz / windows[before].bin_hz)) +
         moved / advance * (hop - advance);
}

// A rise begins when the power grows by e^12 in a window's length, and lasts while it grows by e^4.
void follow_power(const TurnedFrame& last, TurnedFrame& now, const Vocoder& vocoder) {
  const Bins& bins = now.bins[0];
  double power = -(std::norm(bins.front()) + std::norm(bins.back())) / 2;
  for (const std::complex<double> bin : bins) power += std::norm(bin);
  const auto advance = static_cast<double>(now.centre - last.centre);
  const double growth = (last.is_rising ? 4 : 12) * advance / vocoder.window_length;
  now.is_rising = power > last.recent_power * std::exp(growth);
  now.recent_power =
      std::max(power, last.recent_power * std::exp(-advance / (0.1 * vocoder.sample_rate_hz)));
}

TurnedFrame turn_frame(const std::vector<WindowedSignal>& windows, const TurnedFrame& last,
                       int64_t centre, const Vocoder& vocoder) {
  TurnedFrame now{centre};
  for (size_t w = 0; w < windows.size(); ++w) {
    for (int band = 0; w > 0 && band < windows[w].design.band_count; ++band) {
      if (windows[w].cost(band, centre) < windows[now.choices[band]].cost(band, centre))
        now.choices[band] = w;
    }
    const Bins& bins = now.bins.emplace_back(windows[w].at(centre));
    if (!vocoder.is_locked) follow_power(last, now, vocoder);
    const int count = windows[w].bin_count;
    const auto level = [&](int k) { return k < count ? std::abs(bins[k]) : 0; };
    std::vector<double>& cycles = now.cycles.emplace_back();
    for (int end = 1; end <= count; ++end) {
      const bool is_valley = level(end) < level(end - 1) && level(end) <= level(end + 1);
      if (end == count || is_valley || !vocoder.is_locked)
        cycles.resize(end, turn_region(windows, last, now, w, static_cast<int>(cycles.size()), end,
                                       vocoder.hop));
    }
  }
  return now;
}

}  // namespace

std::vector<double> stretch(std::span<const float> signal, double ratio, const Vocoder& vocoder) {
  std::vector<WindowedSignal> windows;
  for (const Resolution& resolution : kResolutions) {
    if (windows.empty() || vocoder.has_long_windows)
      windows.emplace_back(signal, vocoder, resolution);
  }
  std::vector<double> sound(std::llround(static_cast<double>(signal.size()) * ratio));
  const int hop = vocoder.hop;
  TurnedFrame frame;
  for (int64_t time = 0; time < std::ssize(sound) + hop; time += hop) {
    frame = turn_frame(windows, frame, std::llround(static_cast<double>(time) / ratio), vocoder);
    for (int band = 0; band < kBandCount; ++band) {
      const size_t w = frame.choices[band];
      const WindowedSignal& window = windows[w];
      for (int k = 0; k < window.bin_count; ++k) {
        const double share =
            band_share(band, k * window.bin_hz) * (2 * k % window.size == 0 ? 1 : 2);
        const std::complex<double> bin =
            share * frame.bins[w][k] * std::polar(1.0, kTurn * frame.cycles[w][k]);
        for (int n = -hop; share > 0 && n < hop; ++n) {
          if (time + n < 0 || time + n >= std::ssize(sound)) continue;
          sound[time + n] += (bin * window.root(int64_t{k} * n)).real() *
                             raised_cosine(0.5 * n / hop) /
                             raised_cosine(static_cast<double>(n) / window.size);
        }
      }
    }
  }
  return sound;
}

}  // namespace spectrail::reference
