#pragma once

#include <CLI/CLI.hpp>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/support/enum_names.h"
#include "kernels/support/error.h"

namespace spectrail::cli {

// `values` must outlive the command.
template <class Target, class Value>
CLI::Option* add_choice(CLI::App& command, const std::string& name, Target& target,
                        const std::map<std::string, Value>& values, const std::string& help) {
  return command
      .add_option_function<std::string>(
          name, [&](const std::string& word) { target = values.at(word); }, help)
      ->check(CLI::IsMember(values))
      ->type_name("");
}

// Ties flags to the setters of one options message.
template <class Message>
class Flags {
 public:
  Flags(CLI::App& command, std::string group, Message* message)
      : command_(&command), group_(std::move(group)), message_(message) {}

  template <class T>
  CLI::Option* add(const std::string& name, void (Message::*set)(T), const std::string& help) {
    const auto apply = [message = message_, set](T value) { (message->*set)(value); };
    CLI::Option* option = nullptr;
    if constexpr (std::is_same_v<T, bool>) {
      option = command_->add_flag_function(name, [=](int64_t count) { apply(count > 0); }, help);
    } else if constexpr (std::is_enum_v<T>) {
      const std::map<std::string, T> values = values_by_word<T>();
      std::vector<std::string> words;
      words.reserve(values.size());
      for (const auto& entry : values) words.push_back(entry.first);
      option = command_->add_option_function<std::string>(
          name, [=](const std::string& word) { apply(values.at(word)); }, help);
      option->check(CLI::IsMember(words))->type_name("");
    } else {
      option = command_->add_option_function<T>(name, apply, help);
    }
    return option->group(group_);
  }

  // A flag that may repeat. `apply` throws Error for text that it cannot take.
  CLI::Option* add_text(const std::string& name, const std::string& form,
                        void (*apply)(std::string_view, Message&), const std::string& help) {
    const auto apply_all = [=, message = message_](const std::vector<std::string>& texts) {
      try {
        for (const std::string& text : texts) apply(text, *message);
      } catch (const Error& error) {
        throw CLI::ValidationError(name, error.what());
      }
    };
    return command_->add_option_function<std::vector<std::string>>(name, apply_all, help)
        ->allow_extra_args(false)
        ->type_name(form)
        ->group(group_);
  }

 private:
  CLI::App* command_;
  std::string group_;
  Message* message_;
};

}  // namespace spectrail::cli
