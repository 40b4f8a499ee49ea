#include "tests/support/filter_reference.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace spectrail::reference {
namespace {

std::complex<double> turn(double cycles) {
  return std::polar(1.0, 2 * std::numbers::pi * cycles);
}

// A real signal's band stands for its mirror image too, unless it holds that itself.
double mirror_factor(const BandLayout& layout, const std::vector<double>& ideal) {
  if (layout.complex_input) return 1;
  if (layout.mode == BandMode::kCritical) return 2;
  return ideal[0] != 0 || ideal[layout.n_fft / 2] != 0 ? 1 : 2;
}

double gain_of(const BandSpec& spec, size_t key, size_t band) {
  double gain_db = 0;
  for (size_t k = 0; k <= key && k < spec.keyframes.size(); ++k) {
    if (!spec.keyframes[k].gains_db.empty()) gain_db = spec.keyframes[k].gains_db[band];
  }
  return std::pow(10, gain_db / 20);
}

Signal filter_and_decimate(const Signal& signal, const Signal& taps, const BandLayout& layout,
                           const Band& band) {
  const int64_t lead = layout.mode == BandMode::kDecimated ? layout.n_fft / 4 : 0;
  Signal channel;
  for (int64_t n = -lead; !signal.empty() && n < std::ssize(signal) + lead;
       n += layout.n_fft / band.ifft_size) {
    channel.push_back(convolve_at(signal, taps, std::ssize(taps) / 2, n));
  }
  return channel;
}

// Each block's projection on the band's bins, at as many evenly spaced times as it has bins.
Signal project_blocks(Signal signal, const BandLayout& layout, BinRange pass) {
  const int n_fft = layout.n_fft;
  signal.resize((signal.size() + n_fft - 1) / n_fft * n_fft);
  Signal channel(signal.size() / n_fft * pass.count);
  for (size_t block = 0; block < signal.size() / n_fft; ++block) {
    for (int k = pass.first; k < pass.end(); ++k) {
      const double bin = k + (layout.complex_input ? 0 : 0.5);
      std::complex<double> value = 0;
      for (int n = 0; n < n_fft; ++n) value += signal[block * n_fft + n] * turn(-bin * n / n_fft);
      for (int m = 0; m < pass.count; ++m) {
        channel[block * pass.count + m] += value * turn(bin * m / pass.count) / (1.0 * n_fft);
      }
    }
  }
  return channel;
}

}  // namespace

Signal to_signal(std::span<const float> floats, bool complex) {
  Signal signal;
  for (size_t i = 0; i < floats.size(); i += complex ? 2 : 1) {
    signal.emplace_back(floats[i], complex ? floats[i + 1] : 0);
  }
  return signal;
}

std::complex<double> convolve_at(const Signal& signal, const Signal& taps, int64_t delay,
                                 int64_t time) {
  std::complex<double> sum = 0;
  const int64_t end = std::min(std::ssize(taps), time + delay + 1);
  for (int64_t i = std::max<int64_t>(0, time + delay + 1 - std::ssize(signal)); i < end; ++i) {
    sum += taps[i] * signal[time + delay - i];
  }
  return sum;
}

Signal windowed_taps(const std::vector<double>& ideal, const std::vector<double>& window) {
  const int n_fft = static_cast<int>(ideal.size());
  const int centre = static_cast<int>(window.size() / 2);
  Signal taps(window.size());
  for (int k = 0; k < n_fft; ++k) {
    for (int n = -centre; ideal[k] != 0 && n <= centre; ++n) {
      taps[centre + n] +=
          ideal[k] * turn(1.0 * k * n / n_fft) * (window[centre + n] / window[centre] / n_fft);
    }
  }
  return taps;
}

std::vector<double> rectangle(BinRange pass, int n_fft) {
  std::vector<double> ideal(n_fft);
  for (int k = pass.first; k < pass.end(); ++k) ideal[(k + 2 * n_fft) % n_fft] = 1;
  return ideal;
}

double keyframe_weight(const std::vector<double>& times_s, size_t key, int sample_rate_hz,
                       int64_t sample) {
  const auto time = [&](size_t k) { return std::round(times_s[k] * sample_rate_hz); };
  const auto now = static_cast<double>(sample);
  size_t next = 0;
  while (next < times_s.size() && time(next) <= now) ++next;
  if (next == 0) return key == 0 ? 1 : 0;
  if (next == times_s.size()) return key + 1 == next ? 1 : 0;
  const double progress = (now - time(next - 1)) / (time(next) - time(next - 1));
  if (key == next) return progress;
  return key + 1 == next ? 1 - progress : 0;
}

std::vector<Signal> band_signals(const Signal& signal, const BandSpec& spec,
                                 const BandDesign& design) {
  const BandLayout& layout = design.layout;
  std::vector<double> times_s(design.partitions.size());
  for (size_t key = 0; key < spec.keyframes.size(); ++key)
    times_s[key] = spec.keyframes[key].time_s;
  std::vector<Signal> channels(layout.bands.size());
  for (size_t key = 0; key < times_s.size(); ++key) {
    Signal faded = signal;
    for (int64_t n = 0; auto& sample : faded) {
      sample *= keyframe_weight(times_s, key, layout.sample_rate_hz, n++);
    }
    for (size_t b = 0; b < channels.size(); ++b) {
      const BinRange pass = design.partitions[key].passes[b];
      const std::vector<double> ideal =
          design.shapes.empty() ? rectangle(pass, layout.n_fft) : design.shapes[b];
      const Signal part =
          layout.mode == BandMode::kCritical
              ? project_blocks(faded, layout, pass)
              : filter_and_decimate(
                    faded, windowed_taps(ideal, make_window(design.window, design.filter_length)),
                    layout, layout.bands[b]);
      const double gain = mirror_factor(layout, ideal) * gain_of(spec, key, b);
      channels[b].resize(part.size());
      for (size_t m = 0; m < part.size(); ++m) channels[b][m] += gain * part[m];
    }
  }
  return channels;
}

std::vector<double> filter_bank_sum(std::span<const float> signal,
                                    const std::vector<double>& window, int n_fft,
                                    const BinGain& gain) {
  const int64_t centre = std::ssize(window) / 2;
  std::vector<double> sums(signal.size());
  for (int k = 0; k < n_fft; ++k) {
    Signal carrier(signal.size());
    for (double n = 0; auto& value : carrier) value = turn(k * n++ / n_fft);
    for (int64_t m = 0; m < std::ssize(signal); ++m) {
      std::complex<double> channel = 0;
      for (int64_t n = std::max<int64_t>(0, m - centre);
           n < std::min(std::ssize(signal), m - centre + std::ssize(window)); ++n) {
        channel += signal[n] * window[centre + n - m] * std::conj(carrier[n]);
      }
      sums[m] += (channel * gain(m, k) * carrier[m]).real() / n_fft / window[centre];
    }
  }
  return sums;
}

}  // namespace spectrail::reference
