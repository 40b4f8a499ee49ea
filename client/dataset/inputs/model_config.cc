#include "client/dataset/inputs/model_config.h"

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <nlohmann/json.hpp>
#include <system_error>

#include "client/dataset/files/remote_file.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"
#include "server/core/extractors/extractor.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

constexpr Option kModelFlag = option::analyze::kModel;
constexpr const char* kExtractorFile = "preprocessor_config.json";
constexpr const char* kProcessorFile = "processor_config.json";

using ReadFile = std::function<std::optional<std::string>(const std::string& name)>;

std::string first_variable(std::initializer_list<const char*> names,
                           const std::string& otherwise = "") {
  for (const char* const name : names) {
    if (const char* const value = secure_getenv(name); value != nullptr && *value != '\0')
      return value;
  }
  return otherwise;
}

std::optional<std::string> read_small_file(const fs::path& path) {
  constexpr uintmax_t kMaxBytes = 16 << 20;
  std::error_code unknown;
  if (!fs::is_regular_file(path, unknown)) return std::nullopt;
  require(fs::file_size(path) <= kMaxBytes, kModelFlag, "{} is too large for a config",
          path.string());
  std::ifstream file(path);
  require(file.is_open(), kModelFlag, "cannot open {}", path.string());
  return std::string(std::istreambuf_iterator<char>(file), {});
}

// Only at the top level. A text that is no JSON has none.
nlohmann::json value_in(const std::optional<std::string>& text, const char* key) {
  const auto keep_shallow = [](int depth, nlohmann::json::parse_event_t /*event*/,
                               nlohmann::json& /*value*/) { return depth <= 1; };
  const nlohmann::json config = nlohmann::json::parse(text.value_or(""), keep_shallow, false);
  return config.is_object() ? config.value(key, nlohmann::json()) : nlohmann::json();
}

std::optional<std::string> choose_config(const ReadFile& read) {
  if (std::optional<std::string> text = read(kProcessorFile);
      value_in(text, "feature_extractor").is_object() ||
      value_in(text, "audio_processor").is_object())
    return text;
  std::optional<std::string> text = read(kExtractorFile);
  if (!text || !value_in(text, "feature_extractor_type").is_null()) return text;
  // Older models name only their own type.
  const size_t brace = text->find('{');
  const nlohmann::json type = value_in(read("config.json"), "model_type");
  if (type.is_string() && brace != std::string::npos && text->find('"') != std::string::npos)
    text->insert(brace + 1, fmt::format("\"model_type\":{},", type.dump()));
  return text;
}

bool is_hub_path(std::string_view name) {
  const auto is_allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.' || c == '/';
  };
  return !name.empty() && std::ranges::all_of(name, is_allowed) && !name.starts_with('/') &&
         !name.starts_with('.') && !name.ends_with('/') &&
         name.find("..") == std::string_view::npos;
}

class HubModel {
 public:
  HubModel(std::string name, HubOptions options)
      : name_(std::move(name)), options_(std::move(options)) {
    const fs::path home = first_variable(
        {"HF_HOME"},
        fs::path(first_variable({"XDG_CACHE_HOME"}, first_variable({"HOME"}) + "/.cache")) /
            "huggingface");
    if (options_.cache_folder.empty())
      options_.cache_folder =
          first_variable({"HF_HUB_CACHE", "HUGGINGFACE_HUB_CACHE"}, home / "hub");
    token_file_ = first_variable({"HF_TOKEN_PATH"}, home / "token");
    const std::string offline =
        lower_case(first_variable({"HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE"}));
    options_.is_offline |=
        offline == "1" || offline == "true" || offline == "yes" || offline == "on";

    std::string folder = "models--" + name_;
    if (const size_t slash = folder.find('/'); slash != std::string::npos)
      folder.replace(slash, 1, "--");
    cached_ = fs::path(options_.cache_folder) / folder;
    commit_ =
        trimmed(read_small_file(cached_ / "refs" / options_.revision).value_or(options_.revision));
  }

  std::optional<std::string> read(const std::string& file) const {
    const std::string path = fs::path(options_.subfolder) / file;
    const fs::path snapshot = cached_ / "snapshots" / commit_;
    if (std::optional<std::string> text = read_small_file(snapshot / path)) return text;
    // A cache that has the one need not ask for the other.
    const bool is_known_absent =
        fs::exists(cached_ / ".no_exist" / commit_ / path) ||
        (file == kProcessorFile && fs::exists(snapshot / options_.subfolder / kExtractorFile));
    if (is_known_absent || options_.is_offline) return std::nullopt;
    try {
      return http().fetch(fmt::format("{}/{}/resolve/{}/{}",
                                      first_variable({"HF_ENDPOINT"}, "https://huggingface.co"),
                                      name_, percent_encoded(options_.revision, false), path),
                          token());
    } catch (const std::system_error& error) {
      if (error.code().value() == ENOENT) return std::nullopt;
      reject(kModelFlag, "the model {} is no folder and is not in the cache, and: {}{}",
             quote(name_), error.what(),
             error.code().value() == EACCES ? "; a private or gated model needs HF_TOKEN" : "");
    }
  }

  std::string places() const {
    return options_.is_offline
               ? fmt::format("in the cache {}, and the hub is switched off", options_.cache_folder)
               : "in the cache or on the hub";
  }

 private:
  std::string token() const {
    std::string given = options_.token.empty()
                            ? first_variable({"HF_TOKEN", "HUGGING_FACE_HUB_TOKEN"})
                            : options_.token;
    if (given.empty()) given = read_small_file(token_file_).value_or("");
    given = std::string(trimmed(given.substr(0, given.find_last_not_of("\r\n") + 1)));
    require(std::ranges::all_of(given, [](char c) { return c > ' ' && c <= '~'; }), kModelFlag,
            "the hub's token has a space or a character that is not ASCII");
    return given;
  }

  std::string name_;
  HubOptions options_;
  fs::path token_file_;
  fs::path cached_;
  std::string commit_;
};

}  // namespace

std::string read_model_config(const std::string& model, HubOptions options) {
  if (std::optional<std::string> text = read_small_file(model)) return *text;
  if (std::error_code unknown; fs::is_directory(model, unknown)) {
    const fs::path folder = fs::path(model) / options.subfolder;
    if (auto text =
            choose_config([&](const std::string& name) { return read_small_file(folder / name); }))
      return *text;
    reject(kModelFlag, "{} has no {} and no {} with a feature extractor", folder.string(),
           kExtractorFile, kProcessorFile);
  }
  const size_t at = model.find('@');
  const std::string name = model.substr(0, at);
  if (at != std::string::npos) options.revision = model.substr(at + 1);
  if (options.revision.empty()) options.revision = "main";
  require(is_hub_path(name) && std::ranges::count(name, '/') <= 1 &&
              is_hub_path(options.revision) &&
              (options.subfolder.empty() || is_hub_path(options.subfolder)),
          kModelFlag, "the model {} is no folder, and no name such as openai/whisper-tiny",
          quote(model));
  const HubModel hub(name, std::move(options));
  if (auto text = choose_config([&](const std::string& file) { return hub.read(file); }))
    return *text;
  reject(kModelFlag, "the model {} is no folder, and has no {} {}", quote(model), kExtractorFile,
         hub.places());
}

void resolve_model(v1::AnalyzeConfig& config) {
  if (config.has_model()) config.set_model_config(read_model_config(config.model()));
  config.clear_model();
  if (!config.has_model_config()) return;
  config.set_model_config(core::trim_model_config(
      config.model_config(),
      config.has_model_arguments() ? std::optional(config.model_arguments()) : std::nullopt));
}

}  // namespace spectrail::dataset
