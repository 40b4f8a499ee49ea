#include "tests/fuzz/mutation.h"

#include <google/protobuf/reflection.h>

#include <array>
#include <cmath>
#include <limits>
#include <type_traits>

namespace spectrail::fuzz {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

template <class T>
T near_or_at_an_edge(T old, std::mt19937& random) {
  using Bounds = std::numeric_limits<T>;
  if constexpr (std::is_integral_v<T>) {
    const auto same = static_cast<uint64_t>(old);
    const uint64_t power = uint64_t{1} << random() % (random() % 4 == 0 ? 8 * sizeof(T) : 13);
    const std::array<uint64_t, 11> choices{
        0,     random() % 9, same + 1, same - 1,      same * 2,         same / 2,
        power, power - 1,    -same,    Bounds::max(), random() % 50'000};
    return static_cast<T>(choices[random() % choices.size()]);
  } else {
    const T share = std::uniform_real_distribution<T>()(random);
    const T power =
        std::pow(T{10}, (2 * share - 1) * (random() % 4 == 0 ? Bounds::max_exponent10 : 6));
    const std::array<T, 5> edges{NAN, INFINITY, Bounds::max(), Bounds::min(), Bounds::denorm_min()};
    const std::array<T, 10> choices{0,
                                    1,
                                    share,
                                    old * 2,
                                    old / 2,
                                    -old,
                                    power,
                                    power,
                                    std::floor(share * 50),
                                    edges[random() % edges.size()]};
    return choices[random() % choices.size()];
  }
}

// A field's value, or one of them.
struct Slot {
  template <class T, class Set>
  void change(T (Reflection::*get)(const Message&, const FieldDescriptor*) const, Set set,
              const std::function<T(T)>& next) const {
    const Reflection& reflection = *message->GetReflection();
    if (!field->is_repeated()) {
      (reflection.*set)(message, field, next((reflection.*get)(*message, field)));
      return;
    }
    const auto values = reflection.GetMutableRepeatedFieldRef<T>(message, field);
    if (index == values.size()) values.Add(T());
    values.Set(index, next(values.Get(index)));
  }

  template <class T, class Set>
  void change_number(T (Reflection::*get)(const Message&, const FieldDescriptor*) const, Set set,
                     std::mt19937& random) const {
    change<T>(get, set, [&](T old) { return near_or_at_an_edge(old, random); });
  }

  Message& inner_message() const {
    const Reflection& reflection = *message->GetReflection();
    if (!field->is_repeated()) return *reflection.MutableMessage(message, field);
    if (index == reflection.FieldSize(*message, field)) reflection.AddMessage(message, field);
    return *reflection.MutableRepeatedMessage(message, field, index);
  }

  Message* message;
  const FieldDescriptor* field;
  int index;  // one past the last adds a value
};

// Those that are set are likelier, since the others often have no effect.
Slot choose_slot(Message& message, std::mt19937& random) {
  const Reflection& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i)
    fields.push_back(message.GetDescriptor()->field(i));
  const FieldDescriptor* const field = fields[random() % fields.size()];
  const int size = field->is_repeated() ? reflection.FieldSize(message, field) : 0;
  return {&message, field, static_cast<int>(random() % (size + 1))};
}

}  // namespace

void mutate_field(Message& message, std::mt19937& random,
                  const std::function<void(std::string&)>& mutate_bytes) {
  if (message.GetDescriptor()->field_count() == 0) return;
  const Slot slot = choose_slot(message, random);
  if (random() % 20 == 0) return message.GetReflection()->ClearField(&message, slot.field);
  switch (slot.field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return mutate_field(slot.inner_message(), random, mutate_bytes);
    case FieldDescriptor::CPPTYPE_INT32:
      return slot.change_number(&Reflection::GetInt32, &Reflection::SetInt32, random);
    case FieldDescriptor::CPPTYPE_INT64:
      return slot.change_number(&Reflection::GetInt64, &Reflection::SetInt64, random);
    case FieldDescriptor::CPPTYPE_UINT32:
      return slot.change_number(&Reflection::GetUInt32, &Reflection::SetUInt32, random);
    case FieldDescriptor::CPPTYPE_UINT64:
      return slot.change_number(&Reflection::GetUInt64, &Reflection::SetUInt64, random);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return slot.change_number(&Reflection::GetFloat, &Reflection::SetFloat, random);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return slot.change_number(&Reflection::GetDouble, &Reflection::SetDouble, random);
    case FieldDescriptor::CPPTYPE_BOOL:
      return slot.change<bool>(&Reflection::GetBool, &Reflection::SetBool, std::logical_not());
    case FieldDescriptor::CPPTYPE_ENUM:
      return slot.change<int>(&Reflection::GetEnumValue, &Reflection::SetEnumValue, [&](int) {
        return static_cast<int>(random() % (slot.field->enum_type()->value_count() + 1));
      });
    case FieldDescriptor::CPPTYPE_STRING:
      return slot.change<std::string>(
          &Reflection::GetString, &Reflection::SetString, [&](std::string text) {
            mutate_bytes(text);
            // Other text would not parse, unless it were UTF-8.
            if (slot.field->type() == FieldDescriptor::TYPE_STRING)
              std::erase_if(text, [](unsigned char byte) { return byte > 127; });
            return text;
          });
  }
}

}  // namespace spectrail::fuzz
