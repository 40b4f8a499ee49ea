// Labels, between JSON and Arrow's columns.
#include <arrow/builder.h>
#include <arrow/scalar.h>
#include <arrow/type_traits.h>

#include "client/dataset/modules/parquet/arrow.h"

namespace spectrail::dataset {
namespace {

Json list_to_json(const arrow::Array& values) {
  Json list = Json::array();
  for (int64_t i = 0; i < values.length(); ++i) list.push_back(to_json(values, i));
  return list;
}

template <class Array>
const Array& as(const arrow::Array& array) {
  return static_cast<const Array&>(array);
}

}  // namespace

Json to_json(const arrow::Array& array, int64_t index) {
  using arrow::Type;
  const Type::type type = array.type_id();
  if (array.IsNull(index)) return nullptr;
  if (type == Type::STRING) return as<arrow::StringArray>(array).GetView(index);
  if (type == Type::INT64) return as<arrow::Int64Array>(array).Value(index);
  if (type == Type::DOUBLE) return as<arrow::DoubleArray>(array).Value(index);
  if (type == Type::LIST) return list_to_json(*as<arrow::ListArray>(array).value_slice(index));
  if (type == Type::MAP) return list_to_json(*as<arrow::MapArray>(array).value_slice(index));
  if (type == Type::LARGE_LIST)
    return list_to_json(*as<arrow::LargeListArray>(array).value_slice(index));
  if (type == Type::FIXED_SIZE_LIST)
    return list_to_json(*as<arrow::FixedSizeListArray>(array).value_slice(index));
  if (type == Type::DICTIONARY) {
    const auto& coded = as<arrow::DictionaryArray>(array);
    return to_json(*coded.dictionary(), coded.GetValueIndex(index));
  }
  if (type == Type::STRUCT) {
    Json object = Json::object();
    for (int i = 0; i < array.num_fields(); ++i)
      object[array.type()->field(i)->name()] =
          to_json(*as<arrow::StructArray>(array).field(i), index);
    return object;
  }
  if (type == Type::BINARY || type == Type::LARGE_BINARY || type == Type::BINARY_VIEW ||
      type == Type::FIXED_SIZE_BINARY)
    return nullptr;
  // The shortest text of a float is the number that its writer meant.
  std::string text = checked(array.GetScalar(index))->ToString();
  if (!arrow::is_numeric(type) && type != Type::BOOL) return text;
  const Json number = Json::parse(text, nullptr, false);
  return number.is_discarded()      ? Json()
         : arrow::is_floating(type) ? Json(number.get<double>())
                                    : number;
}

std::shared_ptr<arrow::DataType> arrow_type_of(const Json& label_type) {
  if (label_type.is_array()) return arrow::list(arrow_type_of(label_type.at(0)));
  if (label_type.is_object() && !label_type.empty()) {
    arrow::FieldVector fields;
    for (const auto& [name, type] : label_type.items())
      fields.push_back(arrow::field(name, arrow_type_of(type)));
    return arrow::struct_(fields);
  }
  if (label_type == "integer") return arrow::int64();
  if (label_type == "real") return arrow::float64();
  if (label_type == "boolean") return arrow::boolean();
  return arrow::utf8();
}

void append_json(arrow::ArrayBuilder& builder, const Json& value) {
  using arrow::Type;
  if (value.is_null()) return check(builder.AppendNull());
  switch (const std::shared_ptr<arrow::DataType> type = builder.type(); type->id()) {
    case Type::INT64:
      return check(static_cast<arrow::Int64Builder&>(builder).Append(value.get<int64_t>()));
    case Type::DOUBLE:
      return check(static_cast<arrow::DoubleBuilder&>(builder).Append(value.get<double>()));
    case Type::BOOL:
      return check(static_cast<arrow::BooleanBuilder&>(builder).Append(value.get<bool>()));
    case Type::LIST:
      check(static_cast<arrow::ListBuilder&>(builder).Append());
      for (const Json& item : value)
        append_json(*static_cast<arrow::ListBuilder&>(builder).value_builder(), item);
      return;
    case Type::STRUCT:
      check(static_cast<arrow::StructBuilder&>(builder).Append());
      for (int i = 0; i < type->num_fields(); ++i)
        append_json(*builder.child(i), value.value(type->field(i)->name(), Json()));
      return;
    default:
      check(static_cast<arrow::StringBuilder&>(builder).Append(
          value.is_string() ? value.get<std::string>() : value.dump()));
  }
}

}  // namespace spectrail::dataset
