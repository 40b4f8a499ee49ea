#include "client/cli/flags/dataset_flags.h"

#include <charconv>

#include "client/cli/dataset/parameters.h"
#include "client/cli/flags/binder.h"

namespace spectrail::cli {
namespace {

void set_shard(std::string_view text, Shard& shard) {
  constexpr int kMaxShards = 99'999;
  const auto parse = [](std::string_view digits, int& number) {
    const auto [end, failure] =
        std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return failure == std::errc() && end == digits.data() + digits.size();
  };
  const size_t slash = text.find('/');
  require(slash != std::string_view::npos && parse(text.substr(0, slash), shard.index) &&
              parse(text.substr(slash + 1), shard.count),
          "{} is not I/N, as in 0/16", quote(text));
  require_within("N", shard.count, 1, kMaxShards);
  require_within("I, which counts from 0,", shard.index, 0, shard.count - 1);
}

void add_manifest_flags(CLI::App& command, ManifestOptions& options) {
  const auto add = [&](const char* name, auto& target, const char* form, const char* help) {
    return command.add_option(name, target, help)->type_name(form)->group("Manifests");
  };
  add("--audio-root", options.audio_root, "DIR",
      "Where relative paths start [the manifest's folder, or the current one]");
  add("--path-field", options.path_field, "NAME",
      "Holds the path [audio_filepath, path, file, ...]");
  add("--name-field", options.name_field, "NAME", "Names the results [the path]");
  add("--manifest-encoding", options.encoding, "NAME", "As iconv names it [UTF-8, -16 or -32]");
}

}  // namespace

void add_dataset_flags(CLI::App& command, Listing& listing, OutputOptions& output) {
  command
      .add_option("INPUT", listing.paths,
                  "Audio files, folders, tars, manifests (.txt, .csv, .tsv, .jsonl, .scp), or - "
                  "for standard input")
      ->type_name("")
      ->required();
  command
      .add_option("-o,--output", output.folder,
                  "Gets NAME.FEATURE.npy or .npz for each input, and index.jsonl. A rerun skips "
                  "what is done")
      ->type_name("DIR")
      ->required();

  const std::string group = "Job";
  add_choice(command, "--format", output.format, output_formats(),
             "Files, tar shards, or ark and scp [npy]")
      ->group(group);
  command.add_flag("--float16", output.float16, "Store all but models in half precision")
      ->group(group);
  command.add_flag("--statistics", output.statistics, "Write each column's mean and variance")
      ->group(group);
  command
      .add_option_function<int64_t>(
          "--pack-size", [&](int64_t mib) { output.pack_bytes = mib << 20; },
          "End a tar or ark at this size [1024]")
      ->type_name("MIB")
      ->check(CLI::Range(1, 1 << 24).description(""))
      ->group(group);
  command.add_option("--pack-inputs", output.pack_input_count, "Or at this many inputs [10000]")
      ->check(CLI::Range(1, 1'000'000).description(""))
      ->group(group);
  CLI::Option* const shard =
      Flags(command, group, &listing.shard)
          .add_text("--shard", "I/N", set_shard, "Do only part I of N, counted from 0");
  command.add_flag("--restart", output.restart, "Delete the folder's earlier results first")
      ->group(group)
      ->excludes(shard);
  add_manifest_flags(command, listing.manifests);
}

}  // namespace spectrail::cli
