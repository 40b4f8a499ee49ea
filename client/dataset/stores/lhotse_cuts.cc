#include "client/dataset/stores/lhotse_cuts.h"

#include <algorithm>

#include "client/dataset/files/text_file.h"
#include "client/dataset/stores/labels.h"
#include "client/dataset/stores/pack_format.h"
#include "server/core/messages/options.h"

namespace spectrail::dataset {
namespace {

// Those of a cut that was an input, or else one with the labels.
Json supervisions_of(const Record& record, const std::string& id, double duration_s) {
  Json labels = labels_of(record);
  Json supervisions = labels.value("supervisions", Json());
  const auto is_whole = [](const Json& one) {
    return one.is_object() && one.contains("id") && one.contains("start") &&
           one.contains("duration");
  };
  if (!supervisions.is_array() ||
      !std::all_of(supervisions.begin(), supervisions.end(), is_whole)) {
    if (labels.empty()) return Json::array();
    Json one{{"id", id}, {"start", 0.0}, {"duration", duration_s}};
    for (const auto& [name, label] : {std::pair("text", Label::kText),
                                      {"speaker", Label::kSpeaker},
                                      {"language", Label::kLanguage},
                                      {"gender", Label::kGender}}) {
      if (const std::optional<std::string> text = take_label(labels, label)) one[name] = *text;
    }
    if (!labels.empty()) one["custom"] = labels;
    supervisions = Json::array({one});
  }
  for (Json& one : supervisions) {
    one["recording_id"] = id;
    one["channel"] = 0;
    // The cut may have been shortened to its frames.
    if (one["start"].is_number() && one["duration"].is_number()) {
      const double beyond_s =
          one["start"].get<double>() + one["duration"].get<double>() - duration_s;
      constexpr double kLongestFrameS = 0.05;
      if (beyond_s > 0 && beyond_s < std::min(kLongestFrameS, one["duration"].get<double>()))
        one["duration"] = one["duration"].get<double>() - beyond_s;
    }
  }
  return supervisions;
}

Json cut_of(const Record& record, const journal::Output& output, int64_t hop, const Json& storage) {
  const int64_t frame_count = output.arrays(0).shape(0);
  const double rate_hz = record.sample_rate_hz();
  // lhotse takes the count of frames from the duration, by rounding.
  const int64_t least_count = frame_count * hop - hop / 2;
  const double duration_s =
      static_cast<double>(std::clamp(record.sample_count(), least_count, least_count + hop - 1)) /
      rate_hz;
  const std::string id = key_in(v1::OUTPUT_FORMAT_KALDI, record.name());
  Json features{{"type", "spectrail-" + output.feature()},
                {"num_frames", frame_count},
                {"num_features", output.arrays(0).shape(1)},
                {"frame_shift", static_cast<double>(hop) / rate_hz},
                {"sampling_rate", record.sample_rate_hz()},
                {"start", 0.0},
                {"duration", duration_s},
                {"recording_id", id},
                {"channels", 0}};
  features.update(storage);
  return {{"id", id},
          {"start", 0.0},
          {"duration", duration_s},
          {"channel", 0},
          {"supervisions", supervisions_of(record, id, duration_s)},
          {"features", features},
          {"type", "MonoCut"}};
}

}  // namespace

bool suits_lhotse(const std::string& feature) {
  return feature == "spectrogram" || feature == "mel" || feature == "logmel" || feature == "mfcc";
}

void write_lhotse_cuts(const OutputFolder& folder, const v1::AnalyzeConfig& config,
                       const OutputOptions& options, const Store& store, const Log& log) {
  for (const std::string& feature : config.features()) {
    const std::string name = fmt::format("cuts-{}{}.jsonl", feature, folder.layout.tag());
    if (!suits_lhotse(feature) || !(options.lhotse || folder.journal->own_files().contains(name)))
      continue;
    const SpectralSpec spec = core::to_analysis_spec(config).spectral;
    const std::string start = std::filesystem::canonical(folder.layout.folder) / "";
    std::map<int, int64_t> hops_by_rate;
    TextFile cuts(*folder.temporaries);
    folder.journal->for_each([&](const Journal::Found& found) {
      const Record& record = found.record;
      const auto output = std::ranges::find(record.outputs(), feature, &journal::Output::feature);
      const std::optional<std::string> stem = store.stem_of(record);
      if (!stem || output == record.outputs().end() || output->arrays().empty() ||
          output->arrays(0).shape_size() != 2 || output->arrays(0).shape(0) == 0)
        return;
      int64_t& hop = hops_by_rate[record.sample_rate_hz()];
      if (hop == 0) hop = spec.resolve(record.sample_rate_hz()).stft.framing.hop;
      const std::string file = *stem + output->suffix();
      const Json storage =
          options.format == v1::OUTPUT_FORMAT_NPY
              ? Json{{"storage_type", "numpy_files"},
                     {"storage_path", start},
                     {"storage_key", file}}
              : Json{{"storage_type", "kaldiio"},
                     {"storage_key", key_in(options.format, record.name())},
                     {"storage_path", fmt::format("{}{}:{}", start, file,
                                                  extent_of(record, *output).offset() +
                                                      output->offset_in_extent())}};
      cuts.add(cut_of(record, *output, hop, storage)
                   .dump(-1, ' ', false, Json::error_handler_t::replace) +
               "\n");
    });
    folder.publish_own(cuts.finish(), name, log);
  }
}

}  // namespace spectrail::dataset
