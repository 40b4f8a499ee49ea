#include "client/cli/flags/option_flags.h"

#include <fmt/format.h>

#include <algorithm>

#include "client/cli/flags/binder.h"
#include "client/cli/flags/lists.h"
#include "client/cli/flags/text_flags.h"
#include "client/cli/output/console.h"
#include "server/core/messages/declarations.h"

namespace spectrail::cli {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

// Gives the message that holds a field. A group comes into being only when one of its flags is
// given.
using Holder = std::function<Message&()>;

std::string help_of(const v1::OptionInfo& info, const std::string& note = "") {
  std::string help = info.help();
  std::vector<std::string> facts;
  // A range that no one would reach is left out.
  constexpr double kPlainBound = 1e4;
  if (info.has_min() && std::abs(info.min()) < kPlainBound && info.max() < kPlainBound)
    facts.push_back(fmt::format("{:g} to {:g}", info.min(), info.max()));
  if (!info.unit().empty()) facts.push_back(info.unit());
  if (!facts.empty()) help += fmt::format(" ({})", fmt::join(facts, " "));
  const std::string& usual =
      info.default_value().empty() ? info.default_rule() : info.default_value();
  if (!usual.empty() && usual != "false") help += " [" + usual + "]";
  return help + (help.empty() || note.empty() ? "" : ". ") + note;
}

class FlagMaker {
 public:
  FlagMaker(CLI::App& command, const FlagChoice& choice) : command_(&command), choice_(&choice) {}

  void add_group(const Descriptor& group, const Holder& holder) {
    std::vector<CLI::Option*> alternatives;
    for (int i = 0; i < group.field_count(); ++i) {
      const FieldDescriptor& field = *group.field(i);
      if (choice_->without.contains(field.name())) continue;
      for (CLI::Option* const option : add_field(field, holder)) {
        option->group(core::group_of(group).title());
        option->each([&field, option](const std::string& /*value*/) {
          note_given_flag(field.name(), option->get_name());
        });
        if (field.real_containing_oneof() == nullptr) continue;
        for (CLI::Option* const other : alternatives) option->excludes(other);
        alternatives.push_back(option);
      }
      if (field.message_type() == nullptr || field.is_repeated()) continue;
      add_group(*field.message_type(), [holder, &field]() -> Message& {
        return *holder().GetReflection()->MutableMessage(&holder(), &field);
      });
    }
  }

 private:
  bool is_chosen(const FieldDescriptor& field) const {
    const auto& own = core::about(field).features();
    const auto& features = own.empty() ? core::group_of(*field.containing_type()).features() : own;
    return features.empty() || choice_->features.empty() ||
           std::ranges::find_first_of(features, choice_->features) != features.end();
  }

  // Peers' names are taken where they are free, and any name may be spelled as in Python.
  std::string names_of(std::string flag, const v1::OptionInfo& info) const {
    if (choice_->renamed.contains(flag)) flag = choice_->renamed.at(flag);
    std::vector<std::string> wanted{flag};
    if (const std::string& prefix = choice_->optional_prefix;
        !prefix.empty() && flag.starts_with(prefix))
      wanted.insert(wanted.begin(), flag.substr(prefix.size()));
    wanted.insert(wanted.end(), info.aliases().begin(), info.aliases().end());
    std::vector<std::string> names;
    for (const char separator : {'-', '_'}) {
      for (std::string name : wanted) {
        std::ranges::replace_if(name, [](char c) { return c == '-' || c == '_'; }, separator);
        name.insert(0, "--");
        const bool is_free = name == "--" + flag || command_->get_option_no_throw(name) == nullptr;
        if (is_free && std::ranges::count(names, name) == 0) names.push_back(name);
      }
    }
    if (!info.negative_flag().empty()) names.push_back("!--" + info.negative_flag());
    return fmt::to_string(fmt::join(names, ","));
  }

  std::vector<CLI::Option*> add_field(const FieldDescriptor& field, const Holder& holder) {
    std::vector<CLI::Option*> options;
    if (!is_chosen(field)) return options;
    const v1::OptionInfo& info = core::about(field);
    const std::string flag = core::flag_of(field);
    for (const TextFlag& text : text_flags_of(field)) {
      options.push_back(add_text(
          *command_, names_of(text.flag.empty() ? flag : text.flag, info), text.form,
          [holder, apply = text.apply](std::string_view value) { apply(value, holder()); },
          help_of(info, text.note)));
    }
    if (options.empty() && !flag.empty())
      options.push_back(add_value(field, holder, names_of(flag, info), help_of(info)));
    return options;
  }

  CLI::Option* add_value(const FieldDescriptor& field, const Holder& holder,
                         const std::string& names, const std::string& help) {
    const auto setter = [&]<class T>(void (Reflection::*set)(Message*, const FieldDescriptor*, T)
                                         const) {
      return [holder, &field, set](const T& value) {
        (holder().GetReflection()->*set)(&holder(), &field, value);
      };
    };
    const auto add = [&]<class T>(void (Reflection::*set)(Message*, const FieldDescriptor*, T)
                                      const,
                                  const char* form) {
      return command_->add_option_function<T>(names, setter(set), help)->type_name(form);
    };
    if (field.is_repeated() || field.enum_type() != nullptr)
      return add_words(field, holder, names, help);
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_BOOL:
        return command_->add_flag_function(
            names, [set = setter(&Reflection::SetBool)](int64_t count) { set(count > 0); }, help);
      case FieldDescriptor::CPPTYPE_INT32:
        return add(&Reflection::SetInt32, "N");
      case FieldDescriptor::CPPTYPE_INT64:
        return add(&Reflection::SetInt64, "N");
      case FieldDescriptor::CPPTYPE_UINT64:
        return add(&Reflection::SetUInt64, "N");
      case FieldDescriptor::CPPTYPE_DOUBLE:
        return add(&Reflection::SetDouble, "X");
      default:
        return add(&Reflection::SetString, "TEXT");
    }
  }

  // An enum's word, or a list of such words or of any.
  CLI::Option* add_words(const FieldDescriptor& field, const Holder& holder,
                         const std::string& names, const std::string& help) {
    std::map<std::string, int> numbers;
    if (field.enum_type() != nullptr) numbers = dataset::numbers_by_word(*field.enum_type());
    const std::string words = fmt::to_string(fmt::join(numbers | std::views::keys, ","));
    const auto take = [=, &field](std::string_view text) {
      Message& message = holder();
      const Reflection& reflection = *message.GetReflection();
      for (const std::string_view piece :
           field.is_repeated() ? split(text, ',') : std::vector{text}) {
        const std::string word(piece);
        if (numbers.empty()) {
          if (!word.empty()) reflection.AddString(&message, &field, word);
          continue;
        }
        require(numbers.contains(word), "{} not in {{{}}}", word, words);
        (reflection.*(field.is_repeated() ? &Reflection::AddEnumValue : &Reflection::SetEnumValue))(
            &message, &field, numbers.at(word));
      }
    };
    if (field.is_repeated()) return add_text(*command_, names, "NAME,...", take, help);
    return add_text(*command_, names, "{" + words + "}", take, help)->expected(1);
  }

  CLI::App* command_;
  const FlagChoice* choice_;
};

}  // namespace

void add_option_flags(CLI::App& command, Message& options, const FlagChoice& choice) {
  FlagMaker(command, choice).add_group(*options.GetDescriptor(), [&]() -> Message& {
    return options;
  });
}

}  // namespace spectrail::cli
