#include "client/cli/flags/help.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <numeric>

#include "client/cli/flags/lists.h"

namespace spectrail::cli {
namespace {

constexpr size_t kLabelColumns = 24;
constexpr size_t kLineColumns = 80;

// Two columns, the second wrapped.
std::string help_row(const std::string& label, const std::string& text) {
  std::string lines = "  " + label;
  size_t column = lines.size();
  // A long list of choices goes on in the next line.
  for (size_t start = 0; column > kLineColumns; column = lines.size() - start) {
    start = lines.rfind(',', start + kLineColumns - 1) + 2;
    lines.insert(start - 1, "\n    ");
  }
  bool is_first = true;
  for (const std::string_view word : split(text, ' ')) {
    if (is_first ? column >= kLabelColumns : column + 1 + word.size() > kLineColumns) {
      lines += '\n';
      column = 0;
    }
    const size_t gap = std::max(kLabelColumns, column + 1) - column;
    lines.append(gap, ' ').append(word);
    column += gap + word.size();
    is_first = false;
  }
  return lines + '\n';
}

std::string help_row(const CLI::Option& option, bool is_full) {
  if (option.get_positional()) return help_row(option.get_name(), option.get_description());
  std::vector<std::string> names;
  for (const std::string& name : option.get_snames()) names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) {
    const bool is_shown =
        is_full ? name.find('_') == std::string::npos : name == option.get_lnames()[0];
    if (is_shown) names.push_back("--" + name);
  }
  std::string form = option.get_expected_min() > 0 ? option.get_type_name() : "";
  std::erase_if(form,
                [&, is_choice = form.starts_with(':')](char c) { return is_choice && c == ':'; });
  // Only the full help has a description's second line.
  std::string text = option.get_description();
  if (const size_t end = text.find('\n'); end != std::string::npos)
    text.replace(end, is_full ? 1 : std::string::npos, is_full ? " " : "");
  return help_row(fmt::format("{}{}{}", fmt::join(names, ", "), form.empty() ? "" : " ", form),
                  text);
}

class Help final : public CLI::FormatterBase {
 public:
  Help(std::string examples, std::vector<std::string> common)
      : examples_(std::move(examples)), common_(std::move(common)) {}

  std::string make_help(const CLI::App* command, std::string name,
                        CLI::AppFormatMode mode) const override {
    const std::vector<const CLI::App*> commands = command->get_subcommands({});
    std::string usage = commands.empty() ? "" : " COMMAND";
    std::string rows;
    for (const CLI::App* const other : commands)
      rows += help_row(other->get_name(), other->get_description());
    for (const CLI::Option* const option : command->get_options()) {
      if (!option->get_positional()) continue;
      usage += " " + option->get_name() + (option->get_expected_max() > 1 ? "..." : "");
      rows += help_row(*option, true);
    }
    return fmt::format(
        "Examples:\n{}\n{}.\nUsage: {}{} [FLAGS]\n{}{}", examples_, command->get_description(),
        name, usage, rows,
        mode == CLI::AppFormatMode::All ? all_flags(*command) : common_flags(*command));
  }

 private:
  std::string common_flags(const CLI::App& command) const {
    std::string rows;
    for (const std::string& flag : common_) rows += help_row(*command.get_option(flag), false);
    return rows + (command.get_subcommands({}).empty()
                       ? "--help-all lists every flag.\n"
                       : "Each command has --help, and --help-all for every flag.\n");
  }

  static std::string all_flags(const CLI::App& command) {
    std::string rows;
    for (const std::string& group : command.get_groups()) {
      rows += "\n" + group + ":\n";
      for (const CLI::Option* const option : command.get_options()) {
        if (option->get_group() == group && !option->get_positional())
          rows += help_row(*option, true);
      }
    }
    return rows;
  }

  std::string examples_;
  std::vector<std::string> common_;
};

// Levenshtein's.
size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t replaced = std::exchange(diagonal, row[j]) + (letter == b[j - 1] ? 0 : 1);
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string suggest(std::string_view word, const std::vector<std::string>& known) {
  // The start of a name is closer to it than its missing letters say.
  const auto distance = [&](const std::string& name) {
    return word.size() > 4 && name.starts_with(word) ? 1 : edit_distance(word, name);
  };
  const auto best = std::ranges::min_element(known, {}, distance);
  const bool is_close =
      best != known.end() && distance(*best) <= std::max<size_t>(2, word.size() / 3);
  return is_close ? fmt::format("; did you mean {}?", *best) : "";
}

}  // namespace

void add_help(CLI::App& command, std::string examples, std::vector<std::string> common) {
  command.set_help_flag("-h,--help", "Show examples and the common flags");
  command.set_help_all_flag("--help-all", "Show every flag");
  command.formatter(std::make_shared<Help>(std::move(examples), std::move(common)));
}

std::string explain_unknown_word(const CLI::App& program) {
  const CLI::App* command = &program;
  while (!command->get_subcommands().empty()) command = command->get_subcommands()[0];
  std::vector<std::string> commands;
  std::vector<std::string> flags;
  for (const CLI::App* const other : command->get_subcommands({}))
    commands.push_back(other->get_name());
  for (const CLI::Option* const option : command->get_options()) {
    for (const std::string& name : option->get_lnames()) flags.push_back("--" + name);
  }
  for (const std::string& word : program.remaining(true)) {
    if (word.starts_with("--") && word != "--") {
      const std::string flag = word.substr(0, word.find('='));
      return fmt::format("there is no flag {}{}", quote(flag), suggest(flag, flags));
    }
    if (!commands.empty())
      return fmt::format("there is no command {}{}", quote(word), suggest(word, commands));
  }
  return "";
}

}  // namespace spectrail::cli
