#include "client/cli/flags/analysis_flags.h"

#include <fmt/format.h>

#include "client/cli/flags/binder.h"
#include "client/cli/flags/lists.h"
#include "client/cli/models/arrays.h"
#include "kernels/ops/features.h"

namespace spectrail::cli {
namespace {

void set_window(std::string_view text, v1::Window& window) {
  if (text.ends_with(".npy")) {
    window.MergeFrom(read_window(open_npy(text)));
    return;
  }
  const size_t colon = text.find(':');
  window.set_name(std::string(text.substr(0, colon)));
  if (colon != std::string::npos) window.set_parameter(parse_number(text.substr(colon + 1)));
}

void add_spectrum_flags(CLI::App& command, v1::AnalyzeConfig& config) {
  const std::string group = "Spectrogram and mel";
  Flags spectrogram(command, group, config.mutable_spectrogram());
  spectrogram.add("--power", &v1::SpectrogramOptions::set_power,
                  "1 for magnitude, 2 for power [2]");
  spectrogram.add("--preemphasis", &v1::SpectrogramOptions::set_preemphasis, "Coefficient [0]");

  Flags mel(command, group, config.mutable_mel());
  mel.add("--n-mels", &v1::MelOptions::set_n_mels, "Mel bands [128]");
  mel.add("--f-min", &v1::MelOptions::set_f_min_hz, "Foot of the first band in Hz [0]");
  mel.add("--f-max", &v1::MelOptions::set_f_max_hz, "Foot of the last band in Hz [half the rate]");
  mel.add("--mel-scale", &v1::MelOptions::set_scale, "[slaney]");
  mel.add("--unit-area,!--unit-height", &v1::MelOptions::set_area_normalized,
          "Of each band [area]");

  Flags log(command, group, config.mutable_log());
  log.add("--log-scale", &v1::LogOptions::set_scale, "[decibel]");
  log.add("--log-min", &v1::LogOptions::set_min_input, "Smallest mel value that is logged [1e-10]");
  log.add("--top-db", &v1::LogOptions::set_top_db, "Floor under the clip's maximum [0: none]");
}

}  // namespace

void add_feature_flag(CLI::App& command, v1::AnalyzeConfig& config) {
  command
      .add_option_function<std::vector<std::string>>(
          "--features",
          [&](const auto& names) { config.mutable_features()->Assign(names.begin(), names.end()); },
          fmt::format("Any of {}", fmt::join(feature_names(), ",")))
      ->type_name("NAME,...")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->required();
}

void add_channel_flags(CLI::App& command, v1::AudioOptions& audio, bool usually_all) {
  using Options = v1::AudioOptions;
  Flags flags(command, "Audio", &audio);
  CLI::Option* const one = flags.add("--channel", &Options::set_channel,
                                     fmt::format("Take one channel, counted from 0 [{}]",
                                                 usually_all ? "all" : "the mean of all"));
  one->excludes(usually_all ? flags.add("!--mono", &Options::set_all_channels,
                                        "Take the mean of all channels")
                            : flags.add("--all-channels", &Options::set_all_channels,
                                        "Keep every channel, on an axis after time"));
}

void add_window_flags(CLI::App& command, v1::StftOptions& stft) {
  using Options = v1::StftOptions;
  Flags flags(command, "Framing", &stft);
  flags.add("--n-fft", &Options::set_n_fft, "FFT size [2048]");
  flags.add("--win-length", &Options::set_win_length, "Window length in samples [the FFT size]");
  flags.add("--hop", &Options::set_hop, "Samples from frame to frame [a quarter of the window]");
  Flags window(command, "Framing", stft.mutable_window());
  window.add_text("--window", "TEXT", set_window,
                  fmt::format("NAME, NAME:PARAMETER or FILE.npy [hann]. Names: {}",
                              fmt::join(window_names(), ", ")));
  window.add("--symmetric,!--periodic", &v1::Window::set_symmetric, "The window's form [periodic]");
  window.add("--portnoff", &v1::Window::set_portnoff,
             "Times a sinc, so that it may be longer than the FFT [8 times]");
}

void add_analysis_flags(CLI::App& command, v1::AnalyzeConfig& config,
                        const std::string& rate_help) {
  Flags(command, "Options", &config)
      .add("--preset", &v1::AnalyzeConfig::set_preset,
           "Match a peer in place of the [defaults]; flags override it");
  Flags(command, "Audio", config.mutable_audio())
      .add("--sample-rate", &v1::AudioOptions::set_sample_rate_hz, rate_help);
  add_window_flags(command, *config.mutable_stft());

  using Options = v1::StftOptions;
  Flags flags(command, "Framing", config.mutable_stft());
  flags.add("--padding", &Options::set_padding,
            "Beyond the ends; none also stops centring [zeros]");
  flags.add("--alignment", &Options::set_alignment, "Where a short window sits in its frame");
  flags.add("--zero-phase", &Options::set_zero_phase, "Measure phase at the window's centre");
  flags.add("--heterodyne", &Options::set_heterodyne,
            "Measure it at sample 0, so that each bin is a signal at 0 Hz");
  add_spectrum_flags(command, config);
}

void add_mfcc_flags(CLI::App& command, v1::MfccOptions& options) {
  Flags mfcc(command, "MFCC", &options);
  mfcc.add("--n-mfcc", &v1::MfccOptions::set_n_mfcc, "Coefficients [20]");
  mfcc.add("--lifter", &v1::MfccOptions::set_lifter, "Sine lifter's length [0: none]");
  mfcc.add("--use-energy,!--no-energy", &v1::MfccOptions::set_use_energy,
           "Log energy as MFCC 0 [no]");
}

}  // namespace spectrail::cli
