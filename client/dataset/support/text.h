// Text from users, which is bytes in no certain encoding.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace spectrail::dataset {

std::string lower_case(std::string_view text);
// Of ASCII blanks, and of the invisible ones that come with pasted text.
std::string_view trimmed(std::string_view text);
// At each one, so that pieces may be empty.
std::vector<std::string_view> split_at(std::string_view text, char separator);
// The next word between blanks and tabs, which it takes from `text`.
std::string_view take_word(std::string_view& text);
// The whole text as a finite number.
std::optional<double> number_in(std::string_view text);
// The length of the blank or control character of Unicode that it starts with, or 0.
size_t blank_bytes_at(std::string_view text);
bool is_digits(std::string_view text);
bool is_utf8(std::string_view text);
// The text with its accents joined to their letters, and apart as macOS has them, where that
// differs.
std::vector<std::string> unicode_forms(const std::string& text);

// With control characters escaped, so that a file's name can neither forge a line nor drive the
// terminal.
std::string printable(std::string_view text);

}  // namespace spectrail::dataset
