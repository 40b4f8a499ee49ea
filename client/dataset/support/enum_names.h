// Proto enum values as the words of flags and files: ALIGNMENT_CENTER_EARLY is "center-early".
#pragma once

#include <google/protobuf/descriptor.h>
#include <google/protobuf/generated_enum_reflection.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <string>

namespace spectrail::dataset {

inline std::string word_for(const google::protobuf::EnumValueDescriptor& value) {
  std::string word(value.name().substr(value.type()->value(0)->name().rfind("UNSPECIFIED")));
  std::ranges::transform(word, word.begin(),
                         [](char c) { return c == '_' ? '-' : std::tolower(c); });
  return word;
}

template <class Enum>
std::string word_for(Enum value) {
  const auto* const known = google::protobuf::GetEnumDescriptor<Enum>()->FindValueByNumber(value);
  return known == nullptr ? std::to_string(value) : word_for(*known);
}

// Every value but UNSPECIFIED.
inline std::map<std::string, int> numbers_by_word(const google::protobuf::EnumDescriptor& type) {
  std::map<std::string, int> numbers;
  for (int i = 1; i < type.value_count(); ++i)
    numbers[word_for(*type.value(i))] = type.value(i)->number();
  return numbers;
}

template <class Enum>
std::map<std::string, Enum> values_by_word() {
  std::map<std::string, Enum> values;
  for (const auto& [word, number] : numbers_by_word(*google::protobuf::GetEnumDescriptor<Enum>()))
    values[word] = static_cast<Enum>(number);
  return values;
}

}  // namespace spectrail::dataset
