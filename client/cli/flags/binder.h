#pragma once

#include <CLI/CLI.hpp>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "client/dataset/support/enum_names.h"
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

// A flag that may repeat. `apply` throws Error for text that it cannot take.
inline CLI::Option* add_text(CLI::App& command, const std::string& names, const std::string& form,
                             const std::function<void(std::string_view)>& apply,
                             const std::string& help) {
  const auto apply_all = [=](const std::vector<std::string>& texts) {
    try {
      for (const std::string& text : texts) apply(text);
    } catch (const Error& error) {
      throw CLI::ValidationError(names.substr(0, names.find(',')), error.what());
    }
  };
  return command.add_option_function<std::vector<std::string>>(names, apply_all, help)
      ->allow_extra_args(false)
      ->type_name(form);
}

}  // namespace spectrail::cli
