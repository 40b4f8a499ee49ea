#pragma once

#include <exception>
#include <optional>
#include <string>
#include <string_view>

namespace spectrail::cli {

inline constexpr int kExitDone = 0;
inline constexpr int kExitFailed = 1;
inline constexpr int kExitUsage = 2;

// Prints "LEVEL: SUBJECT: TEXT" as one printable line of standard error.
void report(std::string_view level, std::string_view subject, std::string_view text);

// While the flags are parsed: that this one has set the option of that name.
void note_given_flag(const std::string& option, const std::string& flag);
// Its message, after the flag that has set the option at fault, if it has one.
std::string explain(const std::exception& error);

// Of standard error. Nothing unless that is a terminal that can redraw a line.
std::optional<int> terminal_width();

// On such a terminal, keeps this line below all reports. An empty one removes it.
void show_status(std::string line);

}  // namespace spectrail::cli
