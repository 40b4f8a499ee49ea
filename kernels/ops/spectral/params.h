#pragma once

#include <cstdint>
#include <optional>

#include "kernels/backend/plans.h"
#include "kernels/design/mel_bank.h"
#include "kernels/design/synthesis_window.h"
#include "kernels/design/window.h"
#include "kernels/formulas/framing.h"
#include "kernels/ops/channels.h"
#include "kernels/support/options.h"

namespace spectrail {

inline constexpr int kMinSampleRateHz = option::audio::kSampleRateHz.min;
inline constexpr int kMaxSampleRateHz = option::audio::kSampleRateHz.max;
inline constexpr int kMaxChannels = 256;
inline constexpr int kMaxFftSize = option::stft::kNFft.max;
inline constexpr int64_t kMaxSampleCount = int64_t{1} << 53;

struct StftParams {
  Framing framing;
  WindowSpec window;

  bool operator==(const StftParams&) const = default;
};

inline std::vector<double> make_window(const StftParams& stft) {
  return make_window(stft.window, stft.framing.window_length, stft.framing.n_fft);
}

// All that it takes to turn an STFT's rows back into sound.
struct StftModel {
  StftParams stft;
  int sample_rate_hz = 0;
  Channels channels;
  std::optional<int64_t> sample_count;  // if unknown, as many as the frames imply
  // If unset, least squares, or summation for a window that is longer than the FFT.
  std::optional<InverseMethod> method;
  bool two_sided = false;
  bool complex_input = false;  // the sound's two channels are then one of the rows'

  int bin_count() const { return two_sided ? stft.framing.n_fft : stft.framing.bin_count(); }
};

enum class LogScale {
  kDecibel,  // 10 log10 of a power, 20 log10 of a magnitude
  kNatural,
  kLog10,
  kWhisper,  // (log10 + 4) / 4
};

struct LogSpec {
  LogScale scale = LogScale::kDecibel;
  double min_input = option::log::kMinInput.default_value;
  double top_db = 0;  // above 0, a floor this far under the clip's maximum
  double input_offset = 0;
  bool energy_column = false;
  double energy_floor = 0;

  bool operator==(const LogSpec&) const = default;
};

struct MfccSpec {
  int term_count = 0;
  double lifter = 0;
  std::optional<double> top_db;  // if unset, the log-mel's
  bool use_energy = false;

  bool operator==(const MfccSpec&) const = default;
};

struct SpectralParams {
  int sample_rate_hz = 0;
  StftParams stft;
  Conditioning conditioning;
  bool magnitude = false;
  MelSpec mel;
  LogSpec log;
  MfccSpec mfcc;
  double power_offset = 0;

  bool operator==(const SpectralParams&) const = default;
  double mfcc_top_db() const { return mfcc.top_db.value_or(log.top_db); }
  // Its bins are the STFT's powers.
  SpectralParams with_plain_bins() const {
    return {sample_rate_hz, stft, {}, false, mel, log, mfcc};
  }
};

// Each throws an Error that names the parameter.
void validate_sample_rate(int64_t sample_rate_hz);
void validate_channel_count(int64_t channel_count);
void require_complex_pair(Channels channels);
void validate(const StftParams& params);
void validate(const StftModel& model);
void validate(const SpectralParams& params);

}  // namespace spectrail
