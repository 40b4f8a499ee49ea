#include "client/cli/commands/commands.h"
#include "client/cli/commands/given_flags.h"
#include "client/cli/commands/run_job.h"
#include "client/cli/output/console.h"
#include "client/dataset/files/atomic_file.h"
#include "client/dataset/files/names.h"
#include "client/dataset/support/usage_error.h"
#include "client/plot/views/spectrogram_views.h"
#include "server/core/plan.h"

namespace spectrail::cli {
namespace {

bool shows_sound(plot::View view) {
  return view != plot::View::kBands && view != plot::View::kWindow;
}

void check_fit_for_view(const PlotFlags& flags, plot::View view) {
  const plot::PlotOptions& options = flags.options;
  const plot::SpectrogramView* const spectrogram = plot::find_spectrogram_view(view);
  require(dataset::extension_of(flags.output) == ".png", "the picture's name must end in .png");
  require(shows_sound(view) != options.input.empty(), "{}",
          shows_sound(view) ? "this view needs an audio file" : "this view takes no audio file");
  require((view == plot::View::kFrame) == options.at_s.has_value(),
          "--view frame and --at go together");
  require(spectrogram != nullptr ||
              (options.overlays.empty() && options.start_s == 0 && !options.end_s),
          "--overlay, --start and --end are for a spectrogram");
  require(options.start_s < options.end_s.value_or(INFINITY), "--end must come after --start");
  require(view != plot::View::kChroma || options.overlays.empty(), "chroma takes no --overlay");
  constexpr std::array kScaled{plot::View::kMel, plot::View::kGammatone, plot::View::kLoudness,
                               plot::View::kChroma, plot::View::kWindow};
  require(!options.has_log_frequency || std::ranges::count(kScaled, view) == 0,
          "this view has a frequency scale of its own");
  require(!options.analysis.audio().all_channels(), "a picture shows one channel, or their mean");
  require(shows_sound(view) || options.analysis.preset() == v1::PRESET_UNSPECIFIED,
          "--preset is for the views of a sound");
  if (!shows_sound(view)) return;
  v1::AnalyzeConfig config = options.analysis;
  config.add_features(spectrogram != nullptr ? std::string(spectrogram->feature) : "spectrogram");
  core::Plan(config).check();
}

// As in `design bands`, --n-fft and its like are the bank's. --f-min and --f-max are the axis's.
v1::BandsQuestion bank_of(v1::AnalyzeConfig config) {
  config.mutable_mel()->clear_f_min_hz();
  config.mutable_mel()->clear_f_max_hz();
  lend_flags_to_bank(config);
  warn_of_unused_flags(config, "bands");
  v1::BandsQuestion question;
  *question.mutable_options() = config.bands();
  question.set_sample_rate_hz(config.audio().has_sample_rate_hz() ? config.audio().sample_rate_hz()
                                                                  : kUsualBankRateHz);
  return question;
}

}  // namespace

int plot(const PlotFlags& flags) {
  plot::PlotOptions options = flags.options;
  options.log = report;
  const plot::View view =
      flags.view.value_or(options.at_s ? plot::View::kFrame : plot::View::kSpectrogram);
  std::string png;
  dataset::check_usage([&] {
    check_fit_for_view(flags, view);
    if (view == plot::View::kBands)
      png = plot::plot_bands(options, bank_of(options.analysis)).png();
    if (view == plot::View::kWindow) warn_of_unused_flags(options.analysis, "stft");
    if (view == plot::View::kWindow) png = plot::plot_window(options).png();
  });
  dataset::AtomicFile file(flags.output);
  if (shows_sound(view)) {
    const int status =
        run_on_file(options.input, flags.connection, [&](const dataset::Service& service) {
          png = (view == plot::View::kFrame ? plot::plot_frame(service, options)
                                            : plot::plot_spectrogram(service, options, view))
                    .png();
        });
    if (status != kExitDone) return status;
  }
  file.write_at(0, png);
  file.commit();
  return kExitDone;
}

}  // namespace spectrail::cli
