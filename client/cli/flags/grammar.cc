#include "client/cli/flags/grammar.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "client/cli/commands/commands.h"
#include "client/cli/flags/binder.h"
#include "client/cli/flags/help.h"
#include "client/cli/flags/option_flags.h"
#include "client/cli/flags/plot_flags.h"
#include "client/cli/flags/service_flags.h"
#include "client/cli/flags/settings.h"
#include "client/cli/output/console.h"
#include "client/dataset/jobs/each_file.h"
#include "client/dataset/support/usage_error.h"
#include "kernels/ops/features.h"

namespace spectrail::cli {
namespace {

// Runs a command once its flags are parsed, and returns the exit status.
using Action = std::function<int()>;

template <class Target>
void add_argument(CLI::App& command, const std::string& name, Target& target,
                  const std::string& help) {
  command.add_option(name, target, help)->type_name("")->required();
}

void add_jobs_flag(CLI::App& command, std::optional<int>& files_at_once) {
  command
      .add_option_function<int>(
          "--jobs", [&](int count) { files_at_once = count; },
          "Files in flight [up to 4 for each thread]")
      ->type_name("N")
      ->check(CLI::Range(1, dataset::kMaxFilesAtOnce).description(""));
}

void add_sound_target(CLI::App& command, SoundTarget& target,
                      const std::string& help = "A .wav or .flac file") {
  static const std::map<std::string, audio::Encoding> kEncodings{
      {"float32", audio::Encoding::kFloat32},
      {"pcm16", audio::Encoding::kPcm16},
      {"pcm24", audio::Encoding::kPcm24}};
  add_argument(command, "OUT", target.path, help);
  add_choice(command, "--encoding", target.encoding, kEncodings, "[float32; pcm24 for FLAC]");
}

// For a command that chooses its own feature, and needs that as plain frames of the sound.
std::set<std::string> without_front_end(std::set<std::string> fields) {
  fields.insert({"features", "clip", "frames", "speeds", "model", "model_arguments", "band_matrix",
                 "energy_column", "energy_floor"});
  return fields;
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

void add_stretch_flags(CLI::App& command, v1::StretchOptions& stretch,
                       const FlagChoice& choice = {}) {
  add_option_flags(command, stretch, choice);
  CLI::Option* const formants = command.get_option("--formant-semitones");
  command
      .add_flag_callback(
          "--keep-formants", [&stretch] { stretch.set_formant_semitones(0); },
          "Leave the formants where they are")
      ->group(formants->get_group())
      ->excludes(formants);
}

void add_effect_flags(CLI::App& command, EffectFlags& flags) {
  add_sound_target(command, flags.output, "A .wav or .flac file, or a folder for a folder's");
  add_option_flags(command, flags.audio);
  add_connection_flags(command, flags.connection);
  add_jobs_flag(command, flags.files_at_once);
}

Action define_extract(CLI::App& command) {
  const auto flags = std::make_shared<ExtractFlags>();
  add_help(
      command,
      "  spectrail extract speech/ -o out --features logmel --preset whisper\n"
      "  spectrail extract speech/ -o out --model openai/whisper-tiny\n"
      "  spectrail extract train.jsonl -o out --features mfcc,f0 --format webdataset\n",
      {"--output", "--features", "--model", "--preset", "--sample-rate", "--n-mels", "--format"});
  add_argument(command, "INPUT", flags->inputs,
               "Audio files, folders, archives, manifests or Parquet, here or at URLs; or - for "
               "standard input");
  command.add_option("-o,--output", flags->output, "Or s3://. A rerun skips what is done")
      ->type_name("DIR")
      ->required();
  add_option_flags(command, flags->config);
  command.get_option("--features")
      ->description(fmt::format("Such as logmel, mfcc, stft, cqt, f0 or snt, or some of a model's "
                                "arrays.\nAll of them are {}",
                                fmt::join(feature_names(), ", ")));
  add_option_flags(command, flags->options);
  add_connection_flags(command, flags->connection);
  add_jobs_flag(command, flags->files_at_once);
  return [flags] {
    if (flags->config.features().empty() && !flags->config.has_model())
      throw dataset::UsageError("--features is required, unless there is a --model");
    return extract(*flags);
  };
}

Action define_report(CLI::App& command) {
  const auto flags = std::make_shared<ReportFlags>();
  add_help(command, "  spectrail report out --picture out.png\n", {"--picture"});
  add_argument(command, "OUT", flags->folder, "The output of extract: a folder or an s3:// URL");
  command.add_option("-o,--picture", flags->picture, "Also draw the distributions")
      ->type_name("FILE.png");
  return [flags] { return report_on_dataset(*flags); };
}

Action define_synth(CLI::App& command) {
  const auto flags = std::make_shared<SynthFlags>();
  add_help(command,
           "  spectrail synth out/voice.flac.snt.npz again.wav\n"
           "  spectrail synth out/voice.flac.sn.npz slow.wav --parts sines --ratio 2\n"
           "  spectrail synth out/voice.flac.logmel.npy rebuilt.wav --preset whisper\n",
           {"--parts", "--ratio", "--semitones", "--preset", "--rounds"});
  add_argument(command, "MODEL", flags->model,
               "An .npz from extract, edited or not; or an .npy of magnitudes, with the flags that "
               "made it");
  add_sound_target(command, flags->output);
  add_option_flags(command, flags->stft, {.without = {"stft"}});
  add_option_flags(command, flags->render);
  add_stretch_flags(command, flags->stretch,
                    {.without = {"win_length"}, .renamed = {{"method", "stretch-method"}}});
  add_magnitude_flag(command, "--feature", *flags->magnitudes.mutable_analysis(),
                     "What the .npy holds [by its name]");
  add_option_flags(
      command, flags->magnitudes,
      {{"stft", "spectrogram", "mel", "logmel"},
       without_front_end({"channel", "all_channels", "resampler", "sinc_width", "sinc_rolloff"})});
  command.get_option("--sample-rate")->description("The rate at which the .npy was made (Hz)");
  add_connection_flags(command, flags->connection);
  return [flags] { return synth(*flags); };
}

Action define_export(CLI::App& command) {
  const auto flags = std::make_shared<ExportFlags>();
  add_help(command, "  spectrail export out/voice.flac.sines.npz tracks.csv\n", {});
  add_argument(command, "MODEL", flags->model, "An .npz of sines, sn or snt");
  add_argument(command, "OUT", flags->output, "A .csv or .sdif file");
  return [flags] { return export_tracks(*flags); };
}

Action define_filter(CLI::App& command) {
  const auto flags = std::make_shared<FilterFlags>();
  add_help(command,
           "  spectrail filter in.wav low.wav --response 1000:0,2000:-60\n"
           "  spectrail filter in.wav bass.wav --band-edges 200,2000 --gains 6,0,-6\n"
           "  spectrail filter in.wav rebuilt.wav --griffin-lim mel\n",
           {"--response", "--fir", "--gains", "--griffin-lim"});
  add_argument(command, "IN", flags->input, "An audio file, or - for standard input");
  add_sound_target(command, flags->output);
  add_option_flags(command, flags->filter, {.without = {"stft"}});
  add_magnitude_flag(command, "--griffin-lim", *flags->rebuild.mutable_analysis(),
                     "Keep only this, and rebuild the sound");
  add_option_flags(command, flags->rebuild,
                   {{"stft", "spectrogram", "mel", "logmel", "bands"}, without_front_end({})});
  add_connection_flags(command, flags->connection);
  return [flags] { return filter(*flags); };
}

Action define_stretch(CLI::App& command) {
  const auto flags = std::make_shared<StretchFlags>();
  add_help(command,
           "  spectrail stretch in.wav slow.wav --ratio 1.5\n"
           "  spectrail stretch voices/ higher/ --semitones 4 --keep-formants\n",
           {"--ratio", "--semitones", "--keep-formants", "--method"});
  add_argument(command, "IN", flags->input, "An audio file, a folder, or - for standard input");
  add_stretch_flags(command, flags->options);
  add_effect_flags(command, *flags);
  return [flags] { return stretch(*flags); };
}

Action define_cross(CLI::App& command) {
  const auto flags = std::make_shared<CrossFlags>();
  add_help(command, "  spectrail cross voice.wav organ.wav talking-organ.wav\n",
           {"--depth", "--envelope", "--win-length"});
  add_argument(command, "MODULATOR", flags->modulator,
               "Gives the envelope and the duration: a file or a folder");
  add_argument(command, "CARRIER", flags->carrier,
               "Gives the pitch, rate and channels: a file or a folder");
  add_option_flags(command, flags->options);
  add_effect_flags(command, *flags);
  return [flags] { return cross(*flags); };
}

Action define_plot(CLI::App& command) {
  const auto flags = std::make_shared<PlotFlags>();
  add_help(command,
           "  spectrail plot voice.wav -o voice.png --overlay f0,tracks\n"
           "  spectrail plot voice.wav -o frame.png --at 1.5\n"
           "  spectrail plot -o bank.png --view bands --bands octave\n",
           {"--output", "--view", "--overlay", "--start", "--end", "--at"});
  add_plot_flags(command, *flags);
  add_option_flags(command, flags->options.analysis, {.without = without_front_end({"mfcc"})});
  add_connection_flags(command, flags->connection);
  return [flags] { return plot(*flags); };
}

Action define_design(CLI::App& command) {
  const std::string of_window =
      "  spectrail design window --window kaiser:8 --win-length 1024 --hop 256\n";
  const std::string of_bands = "  spectrail design bands --bands octave --sample-rate 48000\n";
  const auto flags = std::make_shared<DesignFlags>();
  add_help(command, of_window + of_bands, {});
  command.require_subcommand(1);

  CLI::App* const window = command.add_subcommand("window", "How a window suits a hop");
  add_help(*window, of_window, {"--window", "--win-length", "--hop", "--weighted", "--json"});
  add_option_flags(
      *window, *flags->window.mutable_window(),
      {.without = {"padding", "alignment", "zero_phase", "drop_last_frame", "heterodyne"}});

  CLI::App* const bands = command.add_subcommand("bands", "A bank's edges, rates and stop-bands");
  add_help(*bands, of_bands, {"--bands", "--edges", "--mode", "--sample-rate", "--json"});
  flags->bands.mutable_bands()->set_sample_rate_hz(kUsualBankRateHz);
  add_option_flags(*bands, *flags->bands.mutable_bands(), {.optional_prefix = "band-"});
  CLI::Option* const rate = bands->get_option("--sample-rate");
  rate->description(fmt::format("{} [{}]", rate->get_description(), kUsualBankRateHz));

  for (CLI::App* const subject : {window, bands}) {
    subject->add_flag("--json", flags->json, "Print the Design call's answer as JSON");
    add_connection_flags(*subject, flags->connection);
  }
  return [=] { return design(*flags, window->parsed() ? flags->window : flags->bands); };
}

Action define_serve(CLI::App& command) {
  const auto flags = std::make_shared<ServeFlags>();
  add_help(command,
           "  spectrail serve\n"
           "  spectrail serve --listen 0.0.0.0:50051 --tls-cert cert.pem --tls-key key.pem\n",
           {"--listen", "--config", "--metrics-listen", "--backend", "--threads", "--max-memory"});
  add_serve_flags(command, *flags);
  return [flags] { return serve(*flags); };
}

Action define_health(CLI::App& command) {
  const auto flags = std::make_shared<ConnectionFlags>();
  add_help(command, "  spectrail health --server 127.0.0.1:50051\n",
           {"--server", "--tls", "--token-file"});
  flags->client.patience = {};
  add_client_flags(command, *flags);
  return [flags] { return health(*flags); };
}

Action define_doctor(CLI::App& command) {
  const auto flags = std::make_shared<dataset::EngineOptions>();
  add_help(command, "  spectrail doctor --threads 1\n", {"--backend", "--devices", "--threads"});
  add_engine_flags(command, *flags);
  return [flags] { return doctor(*flags); };
}

struct Command {
  const char* name;
  const char* summary;
  Action (*define)(CLI::App&);
};

constexpr Command kCommands[]{
    {"extract", "Write the features of audio files for numpy", define_extract},
    {"report", "Tell the hours, failures and outliers of a dataset", define_report},
    {"synth", "Turn a model back into sound", define_synth},
    {"export", "Write a model's tracks for other programs", define_export},
    {"filter", "Apply a response or band gains, or rebuild magnitudes", define_filter},
    {"stretch", "Change the length or the pitch", define_stretch},
    {"cross", "Put one sound's spectral envelope on another", define_cross},
    {"plot", "Draw a sound, a filter bank or a window", define_plot},
    {"design", "Examine a window or a filter bank", define_design},
    {"serve", "Run the gRPC server", define_serve},
    {"health", "Exit with 0 if a server takes calls", define_health},
    {"doctor", "Check and time this machine's CPU and GPUs", define_doctor},
};

}  // namespace

int run_command_line(int argc, char** argv) {
  CLI::App app("Spectrail analyses and resynthesises audio, many files at once", "spectrail");
  add_help(app,
           "  spectrail extract speech/ -o out --features logmel --preset whisper\n"
           "  spectrail stretch in.wav slow.wav --ratio 1.5\n",
           {"--version"});
  app.set_version_flag("--version", "spectrail " SPECTRAIL_VERSION, "Show the version");
  app.require_subcommand(1);
  // Only a command that is named gets its flags, since the others' would slow every start.
  const std::set<std::string_view> words(argv + 1, argv + argc);
  std::map<const CLI::App*, Action> actions;
  for (const Command& command : kCommands) {
    CLI::App* const added = app.add_subcommand(command.name, command.summary);
    if (words.contains(command.name)) actions[added] = command.define(*added);
  }
  try {
    app.parse(argc, argv);
    apply_settings(app);
  } catch (const CLI::ParseError& error) {
    const std::string unknown = error.get_exit_code() == 0 ? "" : explain_unknown_word(app);
    if (!unknown.empty()) throw dataset::UsageError(unknown);
    return app.exit(error) == 0 ? kExitDone : kExitUsage;
  }
  return actions.at(app.get_subcommands()[0])();
}

}  // namespace spectrail::cli
