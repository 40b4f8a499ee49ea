#include "client/cli/flags/plot_flags.h"

#include "client/cli/flags/binder.h"
#include "client/cli/flags/lists.h"

namespace spectrail::cli {
namespace {

void add_overlays(std::string_view text, plot::PlotOptions& options) {
  static const std::map<std::string_view, plot::Overlay> kOverlays{
      {"tracks", plot::Overlay::kTracks},
      {"f0", plot::Overlay::kF0},
      {"transients", plot::Overlay::kTransients},
      {"formants", plot::Overlay::kFormants},
      {"multi-f0", plot::Overlay::kMultiF0}};
  for (const std::string_view word : split(text, ',')) {
    require(kOverlays.contains(word), "{} is not tracks, f0, multi-f0, formants or transients",
            quote(word));
    options.overlays.insert(kOverlays.at(word));
  }
}

double number_within(std::string_view text, double min, double max) {
  const double number = parse_number(text);
  require_within("it", number, min, max);
  return number;
}

void set_size(std::string_view text, plot::PlotOptions& options) {
  const std::vector<std::string_view> sides = split(text, 'x');
  require(sides.size() == 2, "{} is not WIDTHxHEIGHT", quote(text));
  options.width = static_cast<int>(number_within(sides[0], 300, 8000));
  options.height = static_cast<int>(number_within(sides[1], 300, 8000));
}

template <auto kField>
void set_seconds(std::string_view text, plot::PlotOptions& options) {
  options.*kField = number_within(text, 0, 1e8);
}

}  // namespace

void add_plot_flags(CLI::App& command, PlotFlags& flags) {
  static const std::map<std::string, plot::View> kViews{{"spectrogram", plot::View::kSpectrogram},
                                                        {"mel", plot::View::kMel},
                                                        {"multires", plot::View::kMultires},
                                                        {"gammatone", plot::View::kGammatone},
                                                        {"loudness", plot::View::kLoudness},
                                                        {"cqt", plot::View::kCqt},
                                                        {"chroma", plot::View::kChroma},
                                                        {"frame", plot::View::kFrame},
                                                        {"bands", plot::View::kBands},
                                                        {"window", plot::View::kWindow}};
  plot::PlotOptions& options = flags.options;
  command
      .add_option("IN", options.input,
                  "An audio file, or - for standard input; none for bands or a window")
      ->type_name("");
  command.add_option("-o,--output", flags.output, "A .png file")->type_name("FILE")->required();
  add_choice(command, "--view", flags.view, kViews, "[spectrogram; with --at, frame]");

  const std::string group = "Picture (--f-min and --f-max bound its frequencies)";
  const auto add = [&](const char* name, const char* form,
                       void (*apply)(std::string_view, plot::PlotOptions&), const char* help) {
    add_text(
        command, name, form, [&options, apply](std::string_view text) { apply(text, options); },
        help)
        ->group(group);
  };
  add("--overlay", "NAME,...", add_overlays, "Any of tracks,f0,multi-f0,formants,transients");
  add("--start", "SECONDS", set_seconds<&plot::PlotOptions::start_s>, "Of a spectrogram [0]");
  add("--end", "SECONDS", set_seconds<&plot::PlotOptions::end_s>, "[the sound's]");
  add("--at", "SECONDS", set_seconds<&plot::PlotOptions::at_s>, "Draw the frame nearest to this");
  add("--size", "WxH", set_size, "In pixels [1200x600]");
  add(
      "--range-db", "DB",
      [](std::string_view text, plot::PlotOptions& to) {
        to.range_db = number_within(text, 1, 300);
      },
      "From the highest level shown to the lowest [80 in a spectrogram]");
  add(
      "--title", "TEXT", [](std::string_view text, plot::PlotOptions& to) { to.title = text; },
      "[the input and the sizes]");
  command
      .add_flag_function(
          "--log-frequency,!--linear-frequency",
          [&](int64_t count) { options.has_log_frequency = count > 0; }, "[linear; for bands, log]")
      ->group(group);
}

}  // namespace spectrail::cli
