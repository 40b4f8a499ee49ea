#pragma once

#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace spectrail::cli {

// Gives the command --help, which fits a screen and shows only the `common` flags, and --help-all.
// Both start with the examples.
void add_help(CLI::App& command, std::string examples, std::vector<std::string> common);

// After a failed parse. If a word was no flag or command, this says so and suggests one.
std::string explain_unknown_word(const CLI::App& program);

}  // namespace spectrail::cli
