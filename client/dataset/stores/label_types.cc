#include "client/dataset/stores/label_types.h"

namespace spectrail::dataset {
namespace {

// An object with more is a map, and its keys are data.
constexpr size_t kMaxStructFields = 256;

const char* plain_type_of(const Json& value) {
  if (value.is_boolean()) return "boolean";
  if (value.is_number_float()) return "real";
  const bool is_too_large = value.is_number_unsigned() && value.get<uint64_t>() > INT64_MAX;
  return value.is_number() && !is_too_large ? "integer" : "string";
}

Json joined_type(const Json& earlier, const Json& plain) {
  if (earlier.is_null() || earlier == plain) return plain;
  const auto is_number = [](const Json& name) { return name == "integer" || name == "real"; };
  return is_number(earlier) && is_number(plain) ? "real" : "string";
}

}  // namespace

void widen_type(Json& type, const Json& value) {
  if (value.is_null()) return;
  if (value.is_array() && (type.is_null() || type.is_array())) {
    if (type.is_null()) type = Json::array({nullptr});
    for (const Json& item : value) widen_type(type.at(0), item);
  } else if (value.is_object() && (type.is_null() || type.is_object())) {
    if (type.is_null()) type = Json::object();
    for (const auto& [name, member] : value.items()) {
      Json& own = type[name];
      widen_type(own, member);
      if (own.is_object() && own.size() > kMaxStructFields) own = "string";
    }
  } else {
    type = joined_type(type, plain_type_of(value));
  }
}

}  // namespace spectrail::dataset
