#include "client/dataset/extract.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "client/dataset/files/parquet.h"
#include "client/dataset/inputs/braces.h"
#include "client/dataset/inputs/lines.h"
#include "client/dataset/inputs/model_config.h"
#include "client/dataset/jobs/trial.h"
#include "client/dataset/models/model_file.h"
#include "client/dataset/stores/extraction.h"
#include "client/dataset/stores/lhotse_cuts.h"
#include "client/dataset/support/urls.h"
#include "client/dataset/support/usage_error.h"
#include "server/core/plan.h"

namespace spectrail::dataset {
namespace {

Shard shard_of(std::string_view text) {
  constexpr int kMaxShards = 99'999;
  constexpr Option kShard = option::extract::kShard;
  const auto parse = [](std::string_view digits, int& number) {
    const auto [end, failure] =
        std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return failure == std::errc() && end == digits.data() + digits.size();
  };
  Shard shard;
  const size_t slash = text.find('/');
  require(slash != std::string_view::npos && parse(text.substr(0, slash), shard.index) &&
              parse(text.substr(slash + 1), shard.count),
          kShard, "--shard: {} is not I/N, as in 0/16", quote(text));
  require_within("--shard: N", shard.count, 1, kMaxShards, kShard);
  require_within("--shard: I, which counts from 0,", shard.index, 0, shard.count - 1, kShard);
  return shard;
}

OutputOptions output_of(const std::filesystem::path& folder, const v1::ExtractOptions& options) {
  require(!folder.empty(), "the output folder has no name");
  require(v1::OutputFormat_IsValid(options.format()), option::extract::kFormat, "unknown format {}",
          static_cast<int>(options.format()));
  require(!options.restart() || !options.has_shard(), option::extract::kRestart,
          "--restart excludes --shard, since it would delete the other shards' results");
  OutputOptions output{.folder = folder,
                       .float16 = options.float16(),
                       .statistics = options.statistics(),
                       .restart = options.restart(),
                       .prune = options.prune(),
                       .lhotse = options.lhotse()};
  if (options.format() != v1::OUTPUT_FORMAT_UNSPECIFIED) output.format = options.format();
  if (options.has_pack_size_mib()) {
    require_within(option::extract::kPackSizeMib, options.pack_size_mib());
    output.pack_bytes = int64_t{options.pack_size_mib()} << 20;
  }
  if (options.has_pack_input_count()) {
    require_within(option::extract::kPackInputCount, options.pack_input_count());
    output.pack_input_count = options.pack_input_count();
  }
  return output;
}

void check_fit_for_kaldi(const v1::AnalyzeConfig& config, const AnalysisSpec& spec,
                         const OutputOptions& output) {
  constexpr Option kFormat = option::extract::kFormat;
  require(!output.float16, kFormat, "Kaldi's format has no float16");
  require(!config.audio().all_channels() && !config.bands().complex_input(), kFormat,
          "Kaldi's matrices have no axis for channels");
  require(spec.spectral.frames.copies == 0 && spec.spectral.clip.if_longer != IfLonger::kSplit,
          kFormat, "Kaldi's matrices have no axis for copies or windows");
  require(spec.count_arrays.empty() && std::ranges::count(spec.features, "mask") == 0, kFormat,
          "Kaldi's format holds no masks or counts; name the other arrays in --features");
  for (const std::string& feature : config.features())
    require(!is_model(feature), kFormat, "{} is a model, which Kaldi's format cannot hold",
            feature);
}

void check_fit_for_lhotse(const v1::AnalyzeConfig& config, const SpectralSpec& spec,
                          const OutputOptions& output) {
  constexpr Option kLhotse = option::extract::kLhotse;
  require(output.format == v1::OUTPUT_FORMAT_NPY || output.format == v1::OUTPUT_FORMAT_KALDI,
          kLhotse, "lhotse reads features only in the formats npy and kaldi");
  require(!config.audio().all_channels() && std::ranges::any_of(config.features(), suits_lhotse),
          kLhotse, "lhotse's features are a spectrogram, mel, logmel or mfcc of one channel");
  const ClipSpec& clip = spec.clip;
  const FrameSpec& frames = spec.frames;
  const bool keeps_samples =
      clip.max_samples == 0 && clip.padded_count(1) == 1 && clip.pad_start == 0;
  const bool keeps_frames = frames.max_frames == 0 && frames.fitted_count(1) == 1 &&
                            frames.stack == 1 && frames.row_hop() == 1 && !frames.transpose &&
                            frames.copies == 0;
  require(keeps_samples && keeps_frames, kLhotse,
          "lhotse's features have a row for each hop of the sound, so they cannot be cut, padded, "
          "stacked or transposed");
}

void check_fit_for_s3(const OutputOptions& output) {
  constexpr int64_t kMaxUploadBytes = int64_t{4} << 30;
  require(is_s3_url(output.folder.native()),
          "results can go to a folder or to s3://, and to no other URL");
  require(
      output.format == v1::OUTPUT_FORMAT_WEBDATASET || output.format == v1::OUTPUT_FORMAT_PARQUET,
      option::extract::kFormat,
      "only shards can go to s3://; add --format parquet or --format webdataset");
  require(output.pack_bytes <= kMaxUploadBytes, option::extract::kPackSizeMib,
          "a shard on S3 may have {} MiB at most", kMaxUploadBytes >> 20);
}

}  // namespace

Extract::Extract(const std::vector<std::filesystem::path>& inputs,
                 const std::filesystem::path& folder, v1::AnalyzeConfig config,
                 const v1::ExtractOptions& options)
    : config_(std::move(config)),
      listing_{.output_folder = folder, .keeps_keys = options.keep_keys()} {
  const v1::ManifestOptions& manifests = options.manifests();
  listing_.manifests = {manifests.audio_root(), manifests.manifest_encoding(),
                        manifests.path_field(), manifests.name_field(),
                        manifests.time_unit(),  manifests.recordings()};
  check_usage([&] {
    output_ = output_of(folder, options);
    if (options.has_shard()) listing_.shard = shard_of(options.shard());
    for (const std::filesystem::path& input : inputs)
      std::ranges::copy(expand_braces(input), std::back_inserter(listing_.paths));
    require(v1::TimeUnit_IsValid(manifests.time_unit()), "unknown time unit");
    // The job asks for these, and they are no parameters.
    config_.clear_profile_source();
    require(!config_.send_float16(), "send_float16 is for single calls; a job takes float16");
    resolve_model(config_);
    core::Plan plan(config_);
    plan.check();
    const AnalysisSpec& spec = plan.analysis().spec;
    require(!output_.statistics || !spec.spectral.frames.transpose, option::extract::kStatistics,
            "statistics are of columns, so they need time first and no transposed array");
    if (output_.lhotse) check_fit_for_lhotse(with_result_names(config_), spec.spectral, output_);
    if (is_url(folder.native())) check_fit_for_s3(output_);
    if (output_.format == v1::OUTPUT_FORMAT_PARQUET) parquet();
    if (output_.format == v1::OUTPUT_FORMAT_KALDI) check_fit_for_kaldi(config_, spec, output_);
    if (!listing_.manifests.encoding.empty()) check_encoding(listing_.manifests.encoding);
  });
}

DryRun Extract::dry_run(const Log& log) const {
  return dataset::dry_run(with_result_names(config_), output_, listing_, log);
}

std::unique_ptr<FileJob> Extract::begin(Connection& connection, const Log& log) const {
  OutputOptions output = output_;
  output.before_deleting = [&] {
    try {
      try_out(listing_, config_, connection);
    } catch (const std::runtime_error& error) {
      reject("--restart: nothing was deleted, because the new job would fail: {}", error.what());
    }
  };
  return begin_extraction(config_, output, listing_, log);
}

}  // namespace spectrail::dataset
