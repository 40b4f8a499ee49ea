#include "server/core/extractors/rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "kernels/support/error.h"

namespace spectrail::core {
namespace {

constexpr std::string_view kRowsText =
#include "server/core/extractors/extractors.inc"
    ;

// Lists grow, except for those of settings.
void add_to_row(Json& row, const Json& more) {
  for (const auto& [key, value] : more.items()) {
    Json& own = row[key];
    if (value.is_object()) {
      own.is_null() ? void(own = value) : own.update(value, true);
    } else if (value.is_array() && own.is_array()) {
      own.insert(own.end(), value.begin(), value.end());
    } else {
      own = value;
    }
  }
}

Json whole_row(const Json& rows, Json own) {
  Json row = Json::object();
  for (const Json& parent : own.value("like", Json::array()))
    add_to_row(row, whole_row(rows, rows.at(parent.get<std::string>())));
  own.erase("like");
  for (Json& each : own["cases"]) each = whole_row(rows, each);
  if (own["cases"].is_null()) own.erase("cases");
  add_to_row(row, own);
  return row;
}

const Json& extractor_rows() {
  static const Json whole = [] {
    const Json rows = Json::parse(kRowsText, nullptr, true, true);
    Json named;
    for (const auto& [name, row] : rows.items()) {
      if (std::isupper(name[0]) != 0) named[name] = whole_row(rows, row);
    }
    return named;
  }();
  return whole;
}

}  // namespace

std::string extractor_name_of(const Json& config) {
  const Json type = config.value("feature_extractor_type", Json());
  const Json model_type = config.value("model_type", Json());
  std::vector<std::string> known;
  for (const auto& [name, row] : extractor_rows().items()) {
    const Json& model_types = row.at("model_types");
    if (type.is_null() ? std::ranges::count(model_types, model_type) > 0
                       : type == name + std::string(kExtractorSuffix))
      return name;
    known.push_back(name);
  }
  require(!type.is_null() || !model_type.is_null(), option::analyze::kModel,
          "the model's config has no feature_extractor_type");
  reject(option::analyze::kModel, "unknown {} {:.80}; the feature extractors are {}",
         type.is_null() ? "model_type" : "feature extractor",
         (type.is_null() ? model_type : type).dump(), fmt::join(known, ", "));
}

const Json& extractor_row(const std::string& name) {
  return extractor_rows().at(name);
}

}  // namespace spectrail::core
