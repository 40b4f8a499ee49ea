// Proto enum values as the words of flags and files: ALIGNMENT_CENTER_EARLY is "center-early".
#pragma once

#include <google/protobuf/descriptor.h>
#include <google/protobuf/generated_enum_reflection.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <string>

namespace spectrail::cli {

template <class Enum>
std::string word_for(Enum value) {
  const google::protobuf::EnumDescriptor& type = *google::protobuf::GetEnumDescriptor<Enum>();
  const google::protobuf::EnumValueDescriptor* const known = type.FindValueByNumber(value);
  if (known == nullptr) return std::to_string(value);
  const size_t prefix_length = type.value(0)->name().rfind("UNSPECIFIED");
  std::string word(known->name().substr(prefix_length));
  std::ranges::transform(word, word.begin(),
                         [](char c) { return c == '_' ? '-' : std::tolower(c); });
  return word;
}

// Every value but UNSPECIFIED.
template <class Enum>
std::map<std::string, Enum> values_by_word() {
  const google::protobuf::EnumDescriptor& type = *google::protobuf::GetEnumDescriptor<Enum>();
  std::map<std::string, Enum> values;
  for (int i = 1; i < type.value_count(); ++i) {
    const auto value = static_cast<Enum>(type.value(i)->number());
    values[word_for(value)] = value;
  }
  return values;
}

}  // namespace spectrail::cli
