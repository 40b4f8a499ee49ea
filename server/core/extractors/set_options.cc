#include "server/core/extractors/set_options.h"

#include <algorithm>
#include <climits>
#include <cmath>

#include "kernels/support/error.h"

namespace spectrail::core {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

bool set_enum(const FieldDescriptor& field, std::string word, Message& message) {
  constexpr std::string_view kUnspecified = "UNSPECIFIED";
  const std::string& first = field.enum_type()->value(0)->name();
  for (char& c : word) c = c == '-' ? '_' : static_cast<char>(std::toupper(c));
  const auto* const value = field.enum_type()->FindValueByName(
      first.substr(0, first.size() - kUnspecified.size()) + word);
  if (value != nullptr) message.GetReflection()->SetEnum(&message, &field, value);
  return value != nullptr;
}

// Lists may be nested, as NumPy's are.
bool add_numbers(const FieldDescriptor& field, const Json& value, Message& message) {
  if (value.is_number()) message.GetReflection()->AddDouble(&message, &field, value);
  if (!value.is_array()) return value.is_number();
  return std::ranges::all_of(value,
                             [&](const Json& each) { return add_numbers(field, each, message); });
}

bool set_field(const FieldDescriptor& field, const Json& value, Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  if (field.is_repeated()) return value.is_null() || add_numbers(field, value, message);
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_BOOL) {
    reflection.SetBool(&message, &field, is_true(value));
    return true;
  }
  if (value.is_string() && field.enum_type() != nullptr) return set_enum(field, value, message);
  if (value.is_string() && field.cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
    reflection.SetString(&message, &field, value);
    return true;
  }
  if (!value.is_number() && !value.is_boolean()) return false;
  const double number = value.is_number() ? value.get<double>() : is_true(value) ? 1 : 0;
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
    reflection.SetDouble(&message, &field, number);
    return true;
  }
  const bool fits = field.cpp_type() == FieldDescriptor::CPPTYPE_INT32 &&
                    number == std::trunc(number) && std::abs(number) <= INT_MAX;
  if (fits) reflection.SetInt32(&message, &field, static_cast<int>(number));
  return fits;
}

}  // namespace

void set_options(const Json& options, const LookUp& look_up, Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  for (const auto& [name, formula] : options.items()) {
    const FieldDescriptor* const field = message.GetDescriptor()->FindFieldByName(name);
    if (field == nullptr)
      throw Error(Fault::kInternal, "an extractor's row names the option " + quote(name));
    if (field->message_type() != nullptr) {
      set_options(formula, look_up,
                  field->is_repeated() ? *reflection.AddMessage(&message, field)
                                       : *reflection.MutableMessage(&message, field));
    } else if (const Json value = evaluate(formula, look_up); !set_field(*field, value, message)) {
      reject(option::analyze::kModel,
             "the option {} cannot be {:.40}, as the model's settings make it by {}", name,
             value.dump(), formula.dump());
    }
  }
}

}  // namespace spectrail::core
