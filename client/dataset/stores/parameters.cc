#include "client/dataset/stores/parameters.h"

#include <fmt/format.h>
#include <google/protobuf/util/json_util.h>

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>
#include <ranges>
#include <sstream>

#include "client/dataset/support/enum_names.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

using Options = std::map<std::string, std::string>;

constexpr int kParametersVersion = 1;

// Groups that are empty leave no trace, so a later release may add some.
void flatten(const nlohmann::json& group, const std::string& prefix, Options& options) {
  for (const auto& [name, value] : group.items()) {
    if (value.is_object()) {
      flatten(value, prefix + name + ".", options);
    } else {
      options[prefix + name] = value.dump();
    }
  }
}

std::string differences(const Options& before, const Options& now) {
  const auto value_in = [](const Options& options, const std::string& name) {
    return options.contains(name) ? options.at(name) : "unset";
  };
  Options both = before;
  both.insert(now.begin(), now.end());
  std::vector<std::string> found;
  for (const auto& [name, value] : both) {
    if (value_in(before, name) == value_in(now, name)) continue;
    found.push_back(fmt::format("{} was {:.40} and is now {:.40}", name, value_in(before, name),
                                value_in(now, name)));
  }
  return fmt::format("{}", fmt::join(found, "; "));
}

}  // namespace

std::optional<Parameters> Parameters::read(const std::filesystem::path& path) {
  if (!std::filesystem::exists(path)) return std::nullopt;
  const std::ifstream file(path);
  require(file.is_open(), "cannot open {}", path.string());
  const std::string text = (std::ostringstream() << file.rdbuf()).str();
  if (text.find_first_not_of('\0') == std::string::npos) return std::nullopt;
  try {
    const nlohmann::json json = nlohmann::json::parse(text);
    require(json.at("format_version") == kParametersVersion,
            "{} is from a later release of Spectrail", path.string());
    Parameters parameters{json.at("format"), json.at("shard_count")};
    for (const auto& [feature, options] : json.at("features").items())
      flatten(options, "", parameters.features[feature]);
    require(parameters.shard_count >= 1, "{} has a shard count under 1", path.string());
    return parameters;
  } catch (const nlohmann::json::exception& error) {
    reject("{} is not as Spectrail wrote it: {:.200}", path.string(), error.what());
  }
}

Parameters Parameters::of_run(const v1::AnalyzeConfig& config, const OutputOptions& output,
                              int shard_count) {
  google::protobuf::util::JsonPrintOptions style;
  style.preserve_proto_field_names = true;
  std::string json;
  require(google::protobuf::util::MessageToJsonString(config, &json, style).ok(),
          "the options cannot be written as JSON");
  Options options;
  nlohmann::json groups = nlohmann::json::parse(json);
  if (config.has_model_config())
    groups["model_config"] = nlohmann::json::parse(config.model_config());
  flatten(groups, "", options);
  // The features' names tell of both.
  options.erase("features");
  options.erase("speeds");
  if (output.float16) options["float16"] = "true";

  Parameters parameters{word_for(output.format), shard_count};
  for (const std::string& feature : config.features()) parameters.features[feature] = options;
  return parameters;
}

void Parameters::admit(const Parameters& run) {
  require(run.format == format, "the format was {} and is now {}", format, run.format);
  require(run.shard_count == shard_count, "the N of --shard I/N was {} and is now {}", shard_count,
          run.shard_count);
  // A pack holds all of an input's features, while files can be added.
  require(format == "npy" ||
              std::ranges::equal(features | std::views::keys, run.features | std::views::keys),
          "the features were {}", fmt::join(features | std::views::keys, ","));
  for (const auto& [feature, options] : run.features) {
    const Options& before = features.try_emplace(feature, options).first->second;
    require(before == options, "for {}, {}", feature, differences(before, options));
  }
}

std::string Parameters::to_json() const {
  nlohmann::json json{
      {"format_version", kParametersVersion}, {"format", format}, {"shard_count", shard_count}};
  for (const auto& [feature, options] : features) {
    nlohmann::json& values = json["features"][feature] = nlohmann::json::object();
    for (const auto& [name, value] : options) values[name] = nlohmann::json::parse(value);
  }
  return json.dump(2) + "\n";
}

}  // namespace spectrail::dataset
