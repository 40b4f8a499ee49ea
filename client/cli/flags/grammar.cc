#include "client/cli/flags/grammar.h"

#include <CLI/CLI.hpp>

#include "client/cli/commands/commands.h"
#include "client/cli/flags/analysis_flags.h"
#include "client/cli/flags/binder.h"
#include "client/cli/flags/dataset_flags.h"
#include "client/cli/flags/filter_flags.h"
#include "client/cli/flags/partial_flags.h"
#include "client/cli/flags/plot_flags.h"
#include "client/cli/flags/service_flags.h"
#include "client/cli/flags/settings.h"
#include "client/cli/flags/stretch_flags.h"
#include "client/cli/jobs/each_file.h"
#include "client/cli/support/console.h"

namespace spectrail::cli {
namespace {

constexpr const char* kResampleHelp = "Resample to this many Hz [0: keep the rate]";

void add_jobs_flag(CLI::App& command, std::optional<int>& files_at_once) {
  command
      .add_option_function<int>(
          "--jobs", [&](int count) { files_at_once = count; },
          "Files in flight [4 for each server thread]")
      ->check(CLI::Range(1, kMaxFilesAtOnce).description(""));
}

CLI::App* add_extract(CLI::App& app, ExtractFlags& flags) {
  CLI::App* const command =
      app.add_subcommand("extract", "Write the features of audio files for numpy");
  add_dataset_flags(*command, flags.listing, flags.output);
  add_feature_flag(*command, flags.config);
  add_analysis_flags(*command, flags.config, kResampleHelp);
  add_channel_flags(*command, *flags.config.mutable_audio(), false);
  add_mfcc_flags(*command, *flags.config.mutable_mfcc());
  add_band_flags(*command, *flags.config.mutable_bands(), false);
  add_partial_flags(*command, *flags.config.mutable_partials());
  add_pitch_flags(*command, *flags.config.mutable_pitch());
  add_envelope_flags(*command, *flags.config.mutable_envelope());
  add_connection_flags(*command, flags.connection);
  add_jobs_flag(*command, flags.files_at_once);
  return command;
}

void add_sound_target(CLI::App& command, SoundTarget& target,
                      const std::string& help = "A .wav or .flac file") {
  static const std::map<std::string, audio::Encoding> kEncodings{
      {"float32", audio::Encoding::kFloat32},
      {"pcm16", audio::Encoding::kPcm16},
      {"pcm24", audio::Encoding::kPcm24}};
  command.add_option("OUT", target.path, help)->type_name("")->required();
  add_choice(command, "--encoding", target.encoding, kEncodings, "[float32; pcm24 for FLAC]");
}

void add_magnitude_flag(CLI::App& command, const std::string& name, v1::AnalyzeConfig& analysis,
                        const std::string& help) {
  command
      .add_option_function<std::string>(
          name, [&](const std::string& word) { analysis.add_features(word); }, help)
      ->check(CLI::IsMember({"spectrogram", "mel", "logmel"}))
      ->type_name("")
      ->group("Griffin-Lim");
}

CLI::App* add_synth(CLI::App& app, SynthFlags& flags) {
  static const auto kMethods = values_by_word<v1::InverseMethod>();
  CLI::App* const command = app.add_subcommand("synth", "Turn a model back into sound");
  command
      ->add_option("MODEL", flags.model,
                   "An .npz from extract, edited or not; or an .npy of magnitudes, with the flags "
                   "that made it")
      ->type_name("")
      ->required();
  add_sound_target(*command, flags.output);
  add_choice(*command, "--method", flags.method, kMethods, "For an STFT [least-squares]");
  add_connection_flags(*command, flags.connection);
  add_render_flags(*command, flags.render);
  add_stretch_flags(*command, flags.stretch, true);
  v1::AnalyzeConfig& analysis = *flags.magnitudes.mutable_analysis();
  add_magnitude_flag(*command, "--feature", analysis, "What the .npy holds [by its name]");
  Flags(*command, "Griffin-Lim", &flags.magnitudes)
      .add("--length", &v1::MagnitudeModel::set_sample_count, "In samples [by the frames]");
  add_griffin_lim_flags(*command, *flags.magnitudes.mutable_griffin_lim());
  add_analysis_flags(*command, analysis, "The rate at which the .npy was made, in Hz");
  return command;
}

CLI::App* add_export(CLI::App& app, ExportFlags& flags) {
  CLI::App* const command =
      app.add_subcommand("export", "Write a model's tracks for other programs");
  command->add_option("MODEL", flags.model, "An .npz of sines, sn or snt")
      ->type_name("")
      ->required();
  command->add_option("OUT", flags.output, "A .csv or .sdif file")->type_name("")->required();
  return command;
}

CLI::App* add_filter(CLI::App& app, FilterFlags& flags) {
  CLI::App* const command =
      app.add_subcommand("filter", "Apply a response or band gains, or rebuild from magnitudes");
  command->add_option("IN", flags.input, "An audio file, or - for standard input")
      ->type_name("")
      ->required();
  add_sound_target(*command, flags.output);
  add_connection_flags(*command, flags.connection);
  v1::AnalyzeConfig& analysis = *flags.rebuild.mutable_analysis();
  add_response_flags(*command, flags.filter);
  add_band_flags(*command, *analysis.mutable_bands(), false);
  add_magnitude_flag(*command, "--griffin-lim", analysis, "Keep only this, and rebuild the sound");
  add_griffin_lim_flags(*command, *flags.rebuild.mutable_griffin_lim());
  add_analysis_flags(*command, analysis, kResampleHelp);
  add_channel_flags(*command, *analysis.mutable_audio(), true);
  return command;
}

void add_effect_flags(CLI::App& command, EffectFlags& flags) {
  add_sound_target(command, flags.output, "A .wav or .flac file, or a folder for a folder's");
  add_connection_flags(command, flags.connection);
  add_jobs_flag(command, flags.files_at_once);
  Flags(command, "Audio", &flags.audio)
      .add("--sample-rate", &v1::AudioOptions::set_sample_rate_hz, kResampleHelp);
  add_channel_flags(command, flags.audio, true);
}

CLI::App* add_stretch(CLI::App& app, StretchFlags& flags) {
  CLI::App* const command = app.add_subcommand("stretch", "Change the length or the pitch");
  command->add_option("IN", flags.input, "An audio file, a folder, or - for standard input")
      ->type_name("")
      ->required();
  add_stretch_flags(*command, flags.options, false);
  add_effect_flags(*command, flags);
  return command;
}

CLI::App* add_cross(CLI::App& app, CrossFlags& flags) {
  CLI::App* const command =
      app.add_subcommand("cross", "Put one sound's spectral envelope on another");
  command
      ->add_option("MODULATOR", flags.modulator,
                   "Gives the envelope and the duration: a file or a folder")
      ->type_name("")
      ->required();
  command
      ->add_option("CARRIER", flags.carrier,
                   "Gives the pitch, rate and channels: a file or a folder")
      ->type_name("")
      ->required();
  add_cross_flags(*command, flags.options);
  add_effect_flags(*command, flags);
  return command;
}

CLI::App* add_plot(CLI::App& app, PlotFlags& flags) {
  CLI::App* const command = app.add_subcommand("plot", "Draw a sound, a filter bank or a window");
  add_plot_flags(*command, flags);
  v1::AnalyzeConfig& analysis = flags.options.analysis;
  add_analysis_flags(*command, analysis, kResampleHelp);
  add_channel_flags(*command, *analysis.mutable_audio(), false);
  add_band_flags(*command, *analysis.mutable_bands(), false);
  add_partial_flags(*command, *analysis.mutable_partials());
  add_pitch_flags(*command, *analysis.mutable_pitch());
  add_envelope_flags(*command, *analysis.mutable_envelope());
  add_connection_flags(*command, flags.connection);
  return command;
}

CLI::App* add_design(CLI::App& app, DesignFlags& flags) {
  CLI::App* const command = app.add_subcommand("design", "Examine a window or a filter bank");
  command->require_subcommand(1);
  CLI::App* const window = command->add_subcommand("window", "How a window suits a hop");
  v1::WindowQuestion* const about_window = flags.window.mutable_window();
  add_window_flags(*window, *about_window->mutable_stft());
  Flags(*window, "Options", about_window)
      .add("--weighted", &v1::WindowQuestion::set_weighted,
           "Judge the hop for weighted overlap-add");

  CLI::App* const bands = command->add_subcommand("bands", "A bank's edges, rates and stop-bands");
  v1::BandsQuestion* const about_bands = flags.bands.mutable_bands();
  about_bands->set_sample_rate_hz(kUsualBankRateHz);
  Flags(*bands, "Options", about_bands)
      .add("--sample-rate", &v1::BandsQuestion::set_sample_rate_hz, "In Hz [44100]");
  add_band_flags(*bands, *about_bands->mutable_options(), true);

  for (CLI::App* const subject : {window, bands}) {
    subject->add_flag("--json", flags.json, "Print the Design call's answer as JSON");
    add_connection_flags(*subject, flags.connection);
  }
  return command;
}

}  // namespace

int run_command_line(int argc, char** argv) {
  CLI::App app("Spectrail analyses and resynthesises audio, many files at once.", "spectrail");
  app.set_version_flag("--version", "spectrail " SPECTRAIL_VERSION);
  app.require_subcommand(1);
  app.get_formatter()->column_width(34);
  ServeFlags serve_flags;
  ExtractFlags extract_flags;
  SynthFlags synth_flags;
  ExportFlags export_flags;
  FilterFlags filter_flags;
  StretchFlags stretch_flags;
  CrossFlags cross_flags;
  PlotFlags plot_flags;
  DesignFlags design_flags;
  EngineFlags doctor_flags;
  ConnectionFlags health_flags;
  CLI::App* const serve_command = app.add_subcommand("serve", "Run the gRPC server");
  add_serve_flags(*serve_command, serve_flags);
  const CLI::App* const extract_command = add_extract(app, extract_flags);
  const CLI::App* const synth_command = add_synth(app, synth_flags);
  const CLI::App* const export_command = add_export(app, export_flags);
  const CLI::App* const filter_command = add_filter(app, filter_flags);
  const CLI::App* const stretch_command = add_stretch(app, stretch_flags);
  const CLI::App* const cross_command = add_cross(app, cross_flags);
  const CLI::App* const plot_command = add_plot(app, plot_flags);
  const CLI::App* const design_command = add_design(app, design_flags);
  CLI::App* const health_command =
      app.add_subcommand("health", "Exit with 0 if a server takes calls");
  add_client_flags(*health_command, health_flags);
  add_engine_flags(*app.add_subcommand("doctor", "Check and time this machine's CPU and GPUs"),
                   doctor_flags);
  try {
    app.parse(argc, argv);
    apply_settings(app);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kExitDone : kExitUsage;
  }
  if (serve_command->parsed()) return serve(serve_flags);
  if (extract_command->parsed()) return extract(extract_flags);
  if (synth_command->parsed()) return synth(synth_flags);
  if (export_command->parsed()) return export_tracks(export_flags);
  if (filter_command->parsed()) return filter(filter_flags);
  if (stretch_command->parsed()) return stretch(stretch_flags);
  if (cross_command->parsed()) return cross(cross_flags);
  if (plot_command->parsed()) return plot(plot_flags);
  if (design_command->parsed()) {
    return design(design_flags, design_command->got_subcommand("window") ? design_flags.window
                                                                         : design_flags.bands);
  }
  if (health_command->parsed()) return health(health_flags);
  return doctor(doctor_flags);
}

}  // namespace spectrail::cli
