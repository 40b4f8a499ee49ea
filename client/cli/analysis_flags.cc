#include "client/cli/analysis_flags.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <charconv>

#include "client/cli/enum_names.h"
#include "client/cli/files/model_file.h"
#include "kernels/ops/features.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

// Ties flags to the setters of one options message.
template <class Message>
class Flags {
 public:
  Flags(CLI::App& command, std::string group, Message* message)
      : command_(&command), group_(std::move(group)), message_(message) {}

  template <class T>
  CLI::Option* add(const std::string& name, void (Message::*set)(T), const std::string& help) {
    const auto apply = [message = message_, set](T value) { (message->*set)(value); };
    CLI::Option* option = nullptr;
    if constexpr (std::is_same_v<T, bool>) {
      option = command_->add_flag_function(name, [=](int64_t count) { apply(count > 0); }, help);
    } else if constexpr (std::is_enum_v<T>) {
      const std::map<std::string, T> values = values_by_word<T>();
      std::vector<std::string> words;
      words.reserve(values.size());
      for (const auto& entry : values) words.push_back(entry.first);
      option = command_->add_option_function<std::string>(
          name, [=](const std::string& word) { apply(values.at(word)); }, help);
      option->check(CLI::IsMember(words))->type_name("");
    } else {
      option = command_->add_option_function<T>(name, apply, help);
    }
    return option->group(group_);
  }

 private:
  CLI::App* command_;
  std::string group_;
  Message* message_;
};

// NAME, NAME:PARAMETER or FILE.npy.
void set_window(const std::string& text, v1::Window& window) {
  if (text.ends_with(".npy")) {
    try {
      window.MergeFrom(read_window(open_npy(text)));
    } catch (const Error& error) {
      throw CLI::ValidationError("--window", error.what());
    }
    return;
  }
  const size_t colon = text.find(':');
  window.set_name(text.substr(0, colon));
  if (colon == std::string::npos) return;
  double parameter = 0;
  const char* const end = text.data() + text.size();
  const std::from_chars_result parsed = std::from_chars(text.data() + colon + 1, end, parameter);
  if (parsed.ec != std::errc() || parsed.ptr != end) {
    throw CLI::ValidationError("--window", "a number must follow the colon");
  }
  window.set_parameter(parameter);
}

void add_audio_flags(CLI::App& command, v1::AudioOptions* audio) {
  using Options = v1::AudioOptions;
  Flags flags(command, "Audio", audio);
  flags.add("--sample-rate", &Options::set_sample_rate_hz,
            "Resample to this many Hz [0: keep the rate]");
  flags
      .add("--channel", &Options::set_channel, "Take one channel, counted from 0 [the mean of all]")
      ->excludes(flags.add("--all-channels", &Options::set_all_channels,
                           "Keep every channel, on an axis after time"));
}

void add_framing_flags(CLI::App& command, v1::StftOptions* stft) {
  using Options = v1::StftOptions;
  Flags flags(command, "Framing", stft);
  flags.add("--n-fft", &Options::set_n_fft, "FFT size [2048]");
  flags.add("--win-length", &Options::set_win_length, "Window length in samples [the FFT size]");
  flags.add("--hop", &Options::set_hop, "Samples from frame to frame [a quarter of the window]");
  command
      .add_option_function<std::string>(
          "--window", [=](const std::string& text) { set_window(text, *stft->mutable_window()); },
          fmt::format("NAME, NAME:PARAMETER or FILE.npy [hann]. Names: {}",
                      fmt::join(window_names(), ", ")))
      ->group("Framing");
  Flags(command, "Framing", stft->mutable_window())
      .add("--symmetric,!--periodic", &v1::Window::set_symmetric, "The window's form [periodic]");
  flags.add("--padding", &Options::set_padding,
            "Beyond the ends; none also stops centring [zeros]");
  flags.add("--alignment", &Options::set_alignment, "Where a short window sits in its frame");
  flags.add("--zero-phase", &Options::set_zero_phase, "Measure phase at the window's centre");
}

void add_spectrum_flags(CLI::App& command, v1::AnalyzeConfig& config) {
  const std::string group = "Spectrogram, mel and MFCC";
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

  Flags mfcc(command, group, config.mutable_mfcc());
  mfcc.add("--n-mfcc", &v1::MfccOptions::set_n_mfcc, "Coefficients [20]");
  mfcc.add("--lifter", &v1::MfccOptions::set_lifter, "Sine lifter's length [0: none]");
  mfcc.add("--use-energy,!--no-energy", &v1::MfccOptions::set_use_energy,
           "Log energy as MFCC 0 [no]");
}

}  // namespace

void add_analysis_flags(CLI::App& command, v1::AnalyzeConfig& config) {
  command
      .add_option_function<std::vector<std::string>>(
          "--features",
          [&](const auto& names) { config.mutable_features()->Assign(names.begin(), names.end()); },
          fmt::format("Any of {}", fmt::join(feature_names(), ",")))
      ->type_name("NAME,...")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->required();
  Flags(command, "Options", &config)
      .add("--preset", &v1::AnalyzeConfig::set_preset,
           "Match a peer in place of the [defaults]; flags override it");
  add_audio_flags(command, config.mutable_audio());
  add_framing_flags(command, config.mutable_stft());
  add_spectrum_flags(command, config);
}

}  // namespace spectrail::cli
