#include "tests/support/reference.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace spectrail::reference {
namespace {

using std::numbers::pi;

Spectrum roots_of_unity(int size) {
  Spectrum roots(size);
  for (int n = 0; n < size; ++n) roots[n] = std::polar(1.0, -2 * pi * n / size);
  return roots;
}

struct Geometry {
  explicit Geometry(const Framing& f)
      : frame(f.alignment == Alignment::kStart ? f.window_length
                                               : std::max(f.n_fft, f.window_length)),
        pad(f.padding == Padding::kNone ? 0 : frame / 2),
        lead(f.alignment == Alignment::kCenter ? frame / 2 - f.window_length / 2
                                               : (frame - f.window_length) / 2),
        fft_shift(f.zero_phase ? f.n_fft - f.window_length / 2 % f.n_fft : lead) {
    while (f.padding == Padding::kFull && pad < frame / 2 * 2) pad += f.hop;
    if (f.padding == Padding::kSame) pad = (frame - f.hop) / 2;
    if (f.padding == Padding::kKaldi) pad = frame / 2 - f.hop / 2;
  }

  int frame;
  int pad;
  int lead;
  int fft_shift;
};

// The samples under each window.
Rows cut(std::span<const float> signal, const Framing& framing) {
  const Geometry at(framing);
  const int length = static_cast<int>(signal.size());
  std::vector<double> padded;
  const bool is_kaldi = framing.padding == Padding::kKaldi;
  const bool mirrors =
      is_kaldi || framing.padding == Padding::kReflect || framing.padding == Padding::kSame;
  const int repeated = is_kaldi ? 1 : 0;
  const int kaldi_count = (length + framing.hop / 2) / framing.hop;
  const int end = is_kaldi ? (kaldi_count - 1) * framing.hop + at.frame - at.pad : length + at.pad;
  for (int n = -at.pad; n < end; ++n) {
    int source = length == 1 ? 0 : n;
    while (source < 0 || source >= length)
      source = source < 0 ? -source - repeated : 2 * (length - 1) + repeated - source;
    padded.push_back(source == n || mirrors ? signal[source] : 0.0);
  }
  Rows frames;
  for (int start = 0; start + at.frame <= std::ssize(padded); start += framing.hop) {
    const auto first = padded.begin() + start + at.lead;
    frames.emplace_back(first, first + framing.window_length);
  }
  if (framing.drop_last_frame && !frames.empty()) frames.pop_back();
  return frames;
}

Spectrum windowed_dft(const std::vector<double>& frame, const StftParams& params) {
  const Framing& framing = params.framing;
  const std::vector<double> window = make_window(params);
  std::vector<double> input(framing.n_fft);
  for (int n = 0; n < framing.window_length; ++n) {
    input[(n + Geometry(framing).fft_shift) % framing.n_fft] += frame[n] * window[n];
  }
  return dft(input);
}

// Moves the phases' origin from the FFT's input 0 to the signal's sample 0, or with -1, back.
Spectrum heterodyne(Spectrum bins, const Framing& framing, int frame, int sign) {
  const Geometry at(framing);
  const double origin = frame * framing.hop - at.pad + at.lead - at.fft_shift;
  for (int k = 0; framing.heterodyne && k < std::ssize(bins); ++k) {
    bins[k] *= std::polar(1.0, -2 * pi * sign * k * origin / framing.n_fft);
  }
  return bins;
}

// Returns the energy.
double condition(std::vector<double>& frame, const Conditioning& how) {
  const double mean = std::reduce(frame.begin(), frame.end()) / static_cast<double>(frame.size());
  for (double& x : frame) x = how.gain * (x - (how.remove_mean ? mean : 0));
  const double energy = std::inner_product(frame.begin(), frame.end(), frame.begin(), 0.0);
  for (size_t n = frame.size(); n-- > 0;) frame[n] -= how.preemphasis * frame[n > 0 ? n - 1 : 0];
  return energy;
}

double take_log(double value, const SpectralParams& params) {
  value = std::max(value, params.log.min_input);
  if (params.log.scale == LogScale::kNatural) return std::log(value);
  if (params.log.scale == LogScale::kLog10) return std::log10(value);
  if (params.log.scale == LogScale::kWhisper) return (std::log10(value) + 4) / 4;
  return (params.magnitude ? 20 : 10) * std::log10(value);
}

// The floor is applied before the logarithm, where the product applies it after.
Rows log_with_floor(Rows mel, double top_db, const SpectralParams& params) {
  double peak = 0;
  for (auto& row : mel) {
    for (double& value : row) peak = std::max(peak, value += params.log.input_offset);
  }
  const double floor = top_db > 0 ? peak * std::pow(10, -top_db / (params.magnitude ? 20 : 10)) : 0;
  for (auto& row : mel) {
    for (double& value : row) value = take_log(std::max(value, floor), params);
  }
  return mel;
}

std::vector<double> cepstrum(const std::vector<double>& log_mel, const MfccSpec& spec) {
  const auto bands = static_cast<double>(log_mel.size());
  std::vector<double> terms(spec.term_count);
  for (int k = 0; k < spec.term_count; ++k) {
    for (int b = 0; b < bands; ++b) terms[k] += log_mel[b] * std::cos(pi / bands * (b + 0.5) * k);
    terms[k] *= k == 0 ? std::sqrt(1 / bands) : std::sqrt(2 / bands);
    if (spec.lifter > 0) terms[k] *= 1 + 0.5 * spec.lifter * std::sin(pi * k / spec.lifter);
  }
  return terms;
}

}  // namespace

Spectrum dft(const std::vector<double>& signal) {
  const size_t size = signal.size();
  const Spectrum roots = roots_of_unity(static_cast<int>(size));
  Spectrum bins(size / 2 + 1);
  for (size_t k = 0; k < bins.size(); ++k) {
    for (size_t n = 0; n < size; ++n) bins[k] += signal[n] * roots[k * n % size];
  }
  return bins;
}

std::vector<double> inverse_dft(const Spectrum& bins, int size) {
  const Spectrum roots = roots_of_unity(size);
  std::vector<double> signal(size);
  for (int64_t n = 0; n < size; ++n) {
    for (int64_t k = 0; k <= size / 2; ++k) {
      const bool real = k == 0 || 2 * k == size;
      const std::complex<double> bin = real ? bins[k].real() : 2.0 * bins[k];
      const std::complex<double> root = roots[k * n % size];
      signal[n] += (bin.real() * root.real() + bin.imag() * root.imag()) / size;
    }
  }
  return signal;
}

std::vector<Spectrum> stft(std::span<const float> signal, const StftParams& params) {
  std::vector<Spectrum> frames;
  for (int f = 0; const auto& frame : cut(signal, params.framing))
    frames.push_back(heterodyne(windowed_dft(frame, params), params.framing, f++, 1));
  return frames;
}

std::vector<double> inverse_stft(const std::vector<Spectrum>& frames, const StftParams& params,
                                 int length) {
  const Framing& framing = params.framing;
  const Geometry at(framing);
  const std::vector<double> window = make_window(params.window, framing.window_length);
  std::vector<double> sums(length);
  std::vector<double> weights(length);
  for (int f = 0; f < std::ssize(frames); ++f) {
    const std::vector<double> frame =
        inverse_dft(heterodyne(frames[f], framing, f, -1), framing.n_fft);
    for (int n = 0; n < framing.window_length; ++n) {
      const int sample = f * framing.hop - at.pad + at.lead + n;
      if (sample < 0 || sample >= length) continue;
      sums[sample] += window[n] * frame[(n + at.fft_shift) % framing.n_fft];
      weights[sample] += window[n] * window[n];
    }
  }
  const double least = std::pow(1e-5 * std::ranges::max(window), 2);
  for (int n = 0; n < length; ++n) sums[n] = weights[n] > least ? sums[n] / weights[n] : NAN;
  return sums;
}

Rows mel_weights(const MelSpec& spec, int sample_rate_hz, int n_fft) {
  const bool slaney = spec.scale == MelScale::kSlaney;
  const auto mel = [&](double hz) {
    if (!slaney) return 2595 * std::log10(1 + hz / 700);
    return hz < 1000 ? 3 * hz / 200 : 15 + 27 * std::log(hz / 1000) / std::log(6.4);
  };
  const auto hz = [&](double m) {
    if (!slaney) return 700 * (std::pow(10, m / 2595) - 1);
    return m < 15 ? 200 * m / 3 : 1000 * std::pow(6.4, (m - 15) / 27);
  };
  const double top = mel(spec.max_hz > 0 ? spec.max_hz : sample_rate_hz / 2.0 + spec.max_hz);
  const auto corner = [&](int i) {
    return std::lerp(mel(spec.min_hz), top, i / (spec.band_count + 1.0));
  };

  Rows weights(spec.band_count);
  for (int b = 0; b < spec.band_count; ++b) {
    const double left = hz(corner(b));
    const double peak = hz(corner(b + 1));
    const double right = hz(corner(b + 2));
    for (int k = 0; k <= n_fft / 2; ++k) {
      const double f = 1.0 * k * sample_rate_hz / n_fft;
      const double height =
          spec.scale == MelScale::kKaldi
              ? 1 - std::abs(mel(f) - corner(b + 1)) / (corner(1) - corner(0))
              : std::min((f - left) / (peak - left), (right - f) / (right - peak));
      weights[b].push_back(std::max(0.0, height) * (spec.area_normalized ? 2 / (right - left) : 1));
    }
  }
  return weights;
}

Features features(std::span<const float> signal, const SpectralParams& params) {
  const Rows bank = mel_weights(params.mel, params.sample_rate_hz, params.stft.framing.n_fft);
  Features result;
  std::vector<double> energies;
  for (auto& frame : cut(signal, params.stft.framing)) {
    energies.push_back(condition(frame, params.conditioning));
    auto& power = result.spectrogram.emplace_back();
    for (const auto& bin : windowed_dft(frame, params.stft)) {
      power.push_back(params.magnitude ? std::sqrt(std::norm(bin) + params.power_offset)
                                       : std::norm(bin));
    }
    auto& mel = result.mel.emplace_back();
    for (const auto& band : bank) {
      mel.push_back(std::inner_product(band.begin(), band.end(), power.begin(), 0.0));
    }
  }
  result.log_mel = log_with_floor(result.mel, params.log.top_db, params);
  for (const auto& row : log_with_floor(result.mel, params.mfcc_top_db(), params)) {
    auto& terms = result.mfcc.emplace_back(cepstrum(row, params.mfcc));
    if (params.mfcc.use_energy) terms[0] = take_log(energies[result.mfcc.size() - 1], params);
  }
  return result;
}

std::vector<Spectrum> project(std::vector<Spectrum> frames, const Rows& targets,
                              const SpectralParams& params, bool from_mel) {
  const Rows bank = mel_weights(params.mel, params.sample_rate_hz, params.stft.framing.n_fft);
  const double power = params.magnitude ? 1 : 2;
  for (size_t f = 0; f < frames.size(); ++f) {
    std::vector<double> levels;
    for (const auto& bin : frames[f]) levels.push_back(std::pow(std::abs(bin), power) + 1e-100);
    for (size_t k = 0; k < levels.size(); ++k) {
      double sum = from_mel ? 0 : targets[f][k] / levels[k];
      double weight = from_mel ? 1e-300 : 1;
      for (size_t b = 0; from_mel && b < bank.size(); ++b) {
        if (bank[b][k] == 0) continue;
        sum += bank[b][k] * targets[f][b] /
               std::inner_product(levels.begin(), levels.end(), bank[b].begin(), 0.0);
        weight += bank[b][k];
      }
      frames[f][k] *= std::pow(sum / weight, 1 / power);
    }
  }
  return frames;
}

std::vector<double> flatten(const Rows& rows) {
  std::vector<double> values;
  for (const auto& row : rows) values.insert(values.end(), row.begin(), row.end());
  return values;
}

std::vector<double> flatten(const std::vector<Spectrum>& frames) {
  std::vector<double> values;
  for (const Spectrum& frame : frames) {
    for (const auto& bin : frame) values.insert(values.end(), {bin.real(), bin.imag()});
  }
  return values;
}

}  // namespace spectrail::reference
