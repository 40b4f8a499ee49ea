#include "server/core/extractors/extractor.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kernels/support/error.h"
#include "server/core/extractors/rows.h"
#include "server/core/extractors/set_options.h"

namespace spectrail::core {
namespace {

constexpr Option kModelOption = option::analyze::kModel;

Json parse_object(std::string_view text, const Option& option) {
  // Deeper values would overflow the stack when they are copied.
  constexpr int kMaxDepth = 32;
  const auto limit_depth = [&](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    require(depth <= kMaxDepth, option, "the JSON of {} is nested too deeply", option.name);
    return true;
  };
  // An ordered object takes long to make of very many keys.
  constexpr int kMaxKeys = 10'000;
  require(std::ranges::count(text, ':') <= kMaxKeys, option, "the JSON of {} has too many keys",
          option.name);
  Json object = Json::parse(text, limit_depth, false);
  require(object.is_object(), option, "{} must give a JSON object, not {}", option.name,
          quote(text));
  return object;
}

const Json& part_of(const Json& row, const char* key) {
  static const Json nothing = Json::object();
  const auto found = row.find(key);
  return found != row.end() ? *found : nothing;
}

// A row with a model's settings and a call's arguments. It works out each name when it is first
// asked for.
class Extractor {
 public:
  explicit Extractor(std::string_view model_config) {
    Json config = parse_object(model_config, kModelOption);
    for (const char* const key : {"audio_processor", "feature_extractor"}) {
      if (config.contains(key) && config[key].is_object()) config = Json(config[key]);
    }
    name_ = extractor_name_of(config);
    row_ = &extractor_row(name_);
    settings_ = row_->at("settings");
    stored_ = std::move(config);
  }

  // A null stands for the default. It also takes an unknown setting away.
  void take_arguments(const Json& arguments) {
    for (const auto& [name, value] : arguments.items()) {
      if (!row_->at("arguments").contains(name)) {
        value.is_null() ? void(stored_.erase(name)) : void(stored_[name] = value);
      } else if (!value.is_null()) {
        values_[name] = value;
      }
    }
    for (const auto& [name, value] : stored_.items()) take_setting(name, value);
    for (const Json& each : part_of(*row_, "cases")) {
      if (is_true(evaluate(each.at("if"), look_up()))) cases_.push_back(&each);
    }
    for (const auto& [name, condition] : merged("requires").items()) {
      require(is_true(evaluate(condition, look_up())), kModelOption,
              "{} cannot have {} = {:.40}; it needs {}", type(), name, value_of(name).dump(),
              condition.get_ref<const std::string&>().substr(1));
    }
  }

  std::string type() const { return name_ + std::string(kExtractorSuffix); }
  const Json& settings() const { return settings_; }

  LookUp look_up() {
    return [this](const std::string& name) { return value_of(name); };
  }

  // A part of the row, with that of each case that holds.
  const Json& merged(const char* key) {
    if (cases_.empty()) return part_of(*row_, key);
    Json& part = merged_[key] = part_of(*row_, key);
    for (const Json* const each : cases_) part.update(part_of(*each, key), true);
    return part;
  }

  Json value_of(const std::string& name) {
    constexpr std::string_view kSelf = "self.";
    if (name.starts_with(kSelf)) return settings_.at(name.substr(kSelf.size()));
    if (const auto known = values_.find(name); known != values_.end()) return known->second;
    for (const Json* const each : cases_) {
      if (const Json& locals = part_of(*each, "locals"); locals.contains(name))
        return values_[name] = evaluate(locals[name], look_up());
    }
    for (const char* const key : {"locals", "attributes", "arguments"}) {
      if (const Json& formulas = part_of(*row_, key); formulas.contains(name))
        return values_[name] = evaluate(formulas[name], look_up());
    }
    return settings_.at(name);
  }

 private:
  void take_setting(const std::string& name, const Json& value) {
    if (!settings_.contains(name)) {
      require(
          std::ranges::count(row_->at("ignored"), Json(name)) > 0 ||
              part_of(*row_, "attributes").contains(name),
          kModelOption,
          "{} has no setting {}; if that has no bearing on audio, make it null in model_arguments",
          type(), quote(name));
      return;
    }
    const auto kind = [](const Json& own) {
      return own.is_string() ? 0 : own.is_structured() ? 1 : 2;
    };
    const Json& usual = settings_[name];
    require(usual.is_null() || value.is_null() || kind(usual) == kind(value), kModelOption,
            "{} cannot have {} = {:.40}", type(), name, value.dump());
    settings_[name] = value;
  }

  std::string name_;
  const Json* row_;
  Json stored_;
  Json settings_;
  std::vector<const Json*> cases_;
  std::map<std::string, Json> merged_;
  std::map<std::string, Json> values_;
};

// All names but those of the lengths are looked up now, so that clips can share it.
CountArray count_array_of(const std::string& name, const Json& array, Extractor& extractor) {
  static const std::map<std::string, int64_t Lengths::*> kLengths{
      {"source_samples", &Lengths::source_samples}, {"samples", &Lengths::kept_samples},
      {"padded", &Lengths::fitted_samples},         {"frames", &Lengths::frames},
      {"valid_frames", &Lengths::valid_frames},     {"rows", &Lengths::rows},
      {"valid_rows", &Lengths::valid_rows}};
  static const std::map<std::string, DataType> kTypes{
      {"int32", DataType::kInt32}, {"int64", DataType::kInt64}, {"bool", DataType::kBool}};
  struct Formulas {
    Json length;
    Json filled;
    Json value;
    std::map<std::string, Json> constants;
  };
  const auto own = std::make_shared<Formulas>(Formulas{array.value("length", Json(1)),
                                                       array.value("filled", Json(1)),
                                                       array.value("value", Json(1))});
  for (const Json* const formula : {&own->length, &own->filled, &own->value}) {
    for (const std::string& used : names_in(*formula)) {
      if (!kLengths.contains(used)) own->constants[used] = extractor.value_of(used);
    }
  }
  return {
      ArrayInfo{name, kTypes.at(array.at("type").get<std::string>())}, [=](const Lengths& lengths) {
        const LookUp look_up = [&](const std::string& used) {
          return kLengths.contains(used) ? Json(lengths.*kLengths.at(used))
                                         : own->constants.at(used);
        };
        const auto count = [&](const Json& formula) {
          const Json value = evaluate(formula, look_up);
          const double number = value.is_number() ? value.get<double>() : is_true(value) ? 1 : 0;
          require(std::abs(number) <= kMaxSampleCount, kModelOption,
                  "the model's settings make {} endless", name);
          return static_cast<int64_t>(std::max(number, 0.0));
        };
        return Counts{count(own->length), count(own->filled), count(own->value)};
      }};
}

}  // namespace

ExtractorPlan plan_extractor(const v1::AnalyzeConfig& config) {
  require(config.preset() == v1::PRESET_UNSPECIFIED, option::analyze::kPreset,
          "a model takes no preset");
  Extractor extractor(config.model_config());
  extractor.take_arguments(
      config.has_model_arguments()
          ? parse_object(config.model_arguments(), option::analyze::kModelArguments)
          : Json::object());
  ExtractorPlan plan;
  set_options(extractor.merged("options"), extractor.look_up(), plan.config);
  const int rate_hz = plan.config.audio().sample_rate_hz();
  require(!config.audio().has_sample_rate_hz() || config.audio().sample_rate_hz() == rate_hz,
          option::audio::kSampleRateHz, "the model takes {} Hz, not {}", rate_hz,
          config.audio().sample_rate_hz());
  if (!config.frames().cmvn().empty()) plan.config.mutable_frames()->clear_cmvn();
  if (config.audio().resampler() != v1::RESAMPLER_UNSPECIFIED) {
    plan.config.mutable_audio()->clear_sinc_width();
    plan.config.mutable_audio()->clear_sinc_rolloff();
  }
  plan.config.MergeFrom(config);
  plan.config.clear_model_config();
  plan.config.clear_model_arguments();
  plan.config.clear_features();

  const Json& arrays = extractor.merged("arrays");
  std::vector<std::string> known;
  for (const auto& [name, array] : arrays.items()) {
    known.push_back(name);
    const bool is_wanted =
        config.features().empty()
            ? is_true(evaluate(array.value("if", Json(true)), extractor.look_up()))
            : std::ranges::count(config.features(), name) > 0;
    if (!is_wanted) continue;
    plan.arrays.push_back(name);
    if (!array.contains("feature")) {
      plan.count_arrays.push_back(count_array_of(name, array, extractor));
      continue;
    }
    plan.array_names[array["feature"]] = name;
    plan.config.add_features(array["feature"].get<std::string>());
    for (v1::Statistics& statistics : *plan.config.mutable_frames()->mutable_cmvn()) {
      if (statistics.feature() == name) statistics.set_feature(array["feature"].get<std::string>());
    }
  }
  for (const std::string& name : config.features()) {
    require(arrays.contains(name), option::analyze::kFeatures, "{} gives no {}; its arrays are {}",
            extractor.type(), quote(name), fmt::join(known, ", "));
  }
  return plan;
}

std::string trim_model_config(std::string_view model_config,
                              const std::optional<std::string>& arguments) {
  Extractor extractor(model_config);
  extractor.take_arguments(arguments ? parse_object(*arguments, option::analyze::kModelArguments)
                                     : Json::object());
  Json config = extractor.settings();
  config["feature_extractor_type"] = extractor.type();
  return config.dump();
}

std::string describe_extractor(std::string_view model_config) {
  Extractor extractor(model_config);
  extractor.take_arguments(Json::object());
  Json description{{"type", extractor.type()}, {"settings", extractor.settings()}};
  for (const char* const key : {"attributes", "arguments"}) {
    Json& values = description[key] = Json::object();
    for (const auto& [name, formula] : extractor.merged(key).items()) {
      const Json value = extractor.value_of(name);
      const bool is_whole = value.is_number_float() &&
                            std::abs(value.get<double>()) <= kMaxSampleCount &&
                            value == std::trunc(value.get<double>());
      values[name] = is_whole ? Json(value.get<int64_t>()) : value;
    }
  }
  for (const auto& [name, array] : extractor.merged("arrays").items())
    description["arrays"][name] = array.contains("feature") || array.contains("length");
  return description.dump();
}

}  // namespace spectrail::core
