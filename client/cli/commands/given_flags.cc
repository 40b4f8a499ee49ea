#include "client/cli/commands/given_flags.h"

#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "client/cli/output/console.h"
#include "client/dataset/support/enum_names.h"
#include "client/dataset/support/usage_error.h"
#include "server/core/messages/unused_options.h"

namespace spectrail::cli {
namespace {

void lend_window(const v1::Window& window, v1::BandOptions& bands) {
  const std::map<std::string, v1::BandWindow> windows = dataset::values_by_word<v1::BandWindow>();
  const auto found = windows.find(window.name());
  if (found == windows.end() || (window.has_parameter() && window.name() != "chebyshev")) {
    throw dataset::UsageError(
        "a bank's window is chebyshev, kaiser, blackman-harris or optimal, and "
        "--attenuation shapes it");
  }
  bands.set_window(found->second);
  if (window.has_parameter()) bands.set_attenuation_db(window.parameter());
}

}  // namespace

bool is_blank(const google::protobuf::Message& options) {
  const std::unique_ptr<google::protobuf::Message> blank(options.New());
  return google::protobuf::util::MessageDifferencer::Equivalent(options, *blank);
}

void lend_flags_to_bank(v1::AnalyzeConfig& config) {
  v1::BandOptions lent;
  v1::StftOptions& stft = *config.mutable_stft();
  const v1::MelOptions mel = std::exchange(*config.mutable_mel(), {});
  if (stft.has_n_fft()) lent.set_n_fft(stft.n_fft());
  if (stft.has_win_length()) lent.set_filter_length(stft.win_length());
  if (stft.window().has_name() || !stft.window().samples().empty())
    lend_window(stft.window(), lent);
  if (mel.has_f_min_hz()) lent.set_f_min_hz(mel.f_min_hz());
  if (mel.has_f_max_hz()) lent.set_f_max_hz(mel.f_max_hz());
  if (mel.has_n_mels()) lent.set_band_count(mel.n_mels());
  stft.clear_n_fft();
  stft.clear_win_length();
  stft.clear_window();
  lent.MergeFrom(config.bands());
  config.mutable_bands()->Swap(&lent);
}

void lend_mel_range(v1::AnalyzeConfig& config) {
  const auto wants_any = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::find_first_of(config.features(), names) != config.features().end();
  };
  if (core::uses_mel_bands(config)) return;
  if (!wants_any({"peaks", "sines", "sn", "snt"})) {
    if (!wants_any({"cqt", "chroma"}) || !config.mel().has_f_min_hz() ||
        config.constant_q().has_f_min_hz())
      return;
    config.mutable_constant_q()->set_f_min_hz(config.mel().f_min_hz());
    return config.mutable_mel()->clear_f_min_hz();
  }
  const v1::MelOptions mel = std::exchange(*config.mutable_mel(), {});
  v1::PartialOptions& partials = *config.mutable_partials();
  if (mel.has_f_min_hz() && !partials.has_f_min_hz()) partials.set_f_min_hz(mel.f_min_hz());
  if (mel.has_f_max_hz() && !partials.has_f_max_hz()) partials.set_f_max_hz(mel.f_max_hz());
}

void warn_of_unused_flags(v1::AnalyzeConfig config, const std::string& feature) {
  config.add_features(feature);
  for (const std::string& warning : core::warn_of_unused_options(config))
    report("warning", "", warning);
}

}  // namespace spectrail::cli
