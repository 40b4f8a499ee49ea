#include "client/cli/commands/commands.h"
#include "client/cli/commands/given_flags.h"
#include "client/cli/files/atomic_file.h"
#include "client/cli/files/names.h"
#include "client/cli/jobs/each_file.h"
#include "client/cli/support/console.h"
#include "server/rpc/requests.h"

namespace spectrail::cli {
namespace {

bool shows_sound(View view) {
  return view != View::kBands && view != View::kWindow;
}

void check_fit_for_view(const PlotFlags& flags, View view) {
  const PlotOptions& options = flags.options;
  const bool is_spectrogram = view == View::kSpectrogram || view == View::kMel;
  require(extension_of(flags.output) == ".png", "the picture's name must end in .png");
  require(shows_sound(view) != options.input.empty(), "{}",
          shows_sound(view) ? "this view needs an audio file" : "this view takes no audio file");
  require((view == View::kFrame) == options.at_s.has_value(), "--view frame and --at go together");
  require(is_spectrogram || (options.overlays.empty() && options.start_s == 0 && !options.end_s),
          "--overlay, --start and --end are for a spectrogram");
  require(options.start_s < options.end_s.value_or(INFINITY), "--end must come after --start");
  require(!options.has_log_frequency || (view != View::kMel && view != View::kWindow),
          "this view has a frequency scale of its own");
  require(!options.analysis.audio().all_channels(), "a picture shows one channel, or their mean");
  require(shows_sound(view) || options.analysis.preset() == v1::PRESET_UNSPECIFIED,
          "--preset is for the views of a sound");
  if (!shows_sound(view)) return;
  v1::AnalyzeConfig config = options.analysis;
  config.add_features(view == View::kMel ? "mel" : "spectrogram");
  rpc::to_analysis_request(config).check();
}

// As in `design bands`, --n-fft and its like are the bank's. --f-min and --f-max are the axis's.
v1::BandsQuestion bank_of(v1::AnalyzeConfig config) {
  config.mutable_mel()->clear_f_min_hz();
  config.mutable_mel()->clear_f_max_hz();
  lend_flags_to_bank(config);
  v1::BandsQuestion question;
  *question.mutable_options() = config.bands();
  question.set_sample_rate_hz(config.audio().has_sample_rate_hz() ? config.audio().sample_rate_hz()
                                                                  : kUsualBankRateHz);
  return question;
}

}  // namespace

int plot(const PlotFlags& flags) {
  const PlotOptions& options = flags.options;
  const View view = flags.view.value_or(options.at_s ? View::kFrame : View::kSpectrogram);
  std::string png;
  check_usage([&] {
    check_fit_for_view(flags, view);
    if (view == View::kBands) png = plot_bands(options, bank_of(options.analysis)).png();
    if (view == View::kWindow) png = plot_window(options).png();
  });
  AtomicFile file(flags.output);
  if (shows_sound(view)) {
    const int status = for_one_file(options.input, flags.connection, [&](const Client& client) {
      png = (view == View::kFrame ? plot_frame(client, options)
                                  : plot_spectrogram(client, options, view == View::kMel))
                .png();
    });
    if (status != kExitDone) return status;
  }
  file.write_at(0, png);
  file.commit();
  return kExitDone;
}

}  // namespace spectrail::cli
