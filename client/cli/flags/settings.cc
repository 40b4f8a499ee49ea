#include "client/cli/flags/settings.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <set>

#include "client/cli/output/console.h"
#include "client/dataset/inputs/lines.h"
#include "client/dataset/inputs/manifests/rows.h"
#include "client/dataset/support/text.h"
#include "client/dataset/support/usage_error.h"

namespace spectrail::cli {
namespace {

bool is_setting(const CLI::Option* option) {
  const std::string& group = option->get_group();
  return group == kServiceGroup || group == kAccessGroup || group == kLimitsGroup;
}

bool is_settled(const CLI::Option* option) {
  return option->count() > 0 ||
         std::ranges::any_of(option->get_excludes(),
                             [](const CLI::Option* other) { return other->count() > 0; });
}

void set_option(CLI::Option& option, const std::string& value, const std::string& origin) {
  // CLI11 would take any number for a yes, and mistake other words.
  static const std::set<std::string> kAnswers{"true", "false", "yes", "no", "on", "off", "1", "0"};
  const bool is_switch = option.get_expected_min() == 0;
  if (is_switch && !kAnswers.contains(dataset::lower_case(value)))
    throw dataset::UsageError(origin + ": it must be true or false");
  try {
    option.add_result(value);
    option.run_callback();
  } catch (const CLI::Error& error) {
    throw dataset::UsageError(origin + ": " + error.what());
  }
}

void apply_environment(CLI::App& command) {
  // Only a flag keeps a variable from counting, and not another variable.
  for (CLI::Option* const option :
       command.get_options([](CLI::Option* any) { return is_setting(any) && !is_settled(any); })) {
    std::string name = "SPECTRAIL_" + dataset::plain_name(option->get_single_name());
    std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::toupper(c); });
    const char* const value = secure_getenv(name.c_str());
    if (value != nullptr && *value != '\0') set_option(*option, value, name);
  }
}

// Without its quotes or its comment.
std::string value_in(std::string_view text) {
  text = dataset::trimmed(text);
  if (!text.starts_with('"') && !text.starts_with('\''))
    return std::string(
        dataset::trimmed(text.substr(0, std::min(text.find(" #"), text.find("\t#")))));
  const size_t end = text.find(text[0], 1);
  require(end != std::string_view::npos, "its quote is not closed");
  const std::string_view rest = dataset::trimmed(text.substr(end + 1));
  require(rest.empty() || rest.starts_with('#'), "something follows its value");
  return std::string(text.substr(1, end - 1));
}

void apply_line(CLI::App& command, std::string_view line, const std::filesystem::path& folder,
                std::set<std::string>& seen) {
  const size_t equals = line.find('=');
  require(equals != std::string_view::npos, "it is not NAME = VALUE");
  std::string name = "--" + dataset::plain_name(line.substr(0, equals));
  std::ranges::replace(name, '_', '-');
  CLI::Option* const option = command.get_option_no_throw(name);
  require(option != nullptr && is_setting(option) && name != kConfigFlag, "there is no setting {}",
          quote(name.substr(2)));
  require(seen.insert(name).second, "{} is set twice", name.substr(2));
  const std::string value = value_in(line.substr(equals + 1));
  require(!value.empty(), "it has no value");
  if (!is_settled(option))
    set_option(*option, option->get_type_name() == "FILE" ? (folder / value).string() : value,
               name.substr(2));
}

void apply_file(CLI::App& command, const std::filesystem::path& path) {
  std::string origin = path;
  try {
    std::set<std::string> seen;
    for (dataset::Lines lines(path, ""); const std::string* const line = lines.peek();
         lines.take()) {
      origin = fmt::format("{}: line {}", path.string(), lines.number());
      const std::string_view text = dataset::trimmed(*line);
      if (!text.empty() && !text.starts_with('#'))
        apply_line(command, text, path.parent_path(), seen);
    }
  } catch (const std::runtime_error& error) {
    throw dataset::UsageError(origin + ": " + error.what());
  }
}

}  // namespace

void apply_settings(CLI::App& program) {
  CLI::App* command = &program;
  while (!command->get_subcommands().empty()) command = command->get_subcommands()[0];
  apply_environment(*command);
  const CLI::Option* const config = command->get_option_no_throw(kConfigFlag);
  if (config != nullptr && config->count() > 0) apply_file(*command, config->as<std::string>());
}

}  // namespace spectrail::cli
