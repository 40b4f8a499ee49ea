// Text from users, which is bytes in no certain encoding.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace spectrail::dataset {

std::string lower_case(std::string_view text);
// Of ASCII blanks, and of the invisible ones that come with pasted text.
std::string_view trimmed(std::string_view text);
bool is_utf8(std::string_view text);
// The text with its accents joined to their letters, and apart as macOS has them, where that
// differs.
std::vector<std::string> unicode_forms(const std::string& text);

// With control characters escaped, so that a file's name can neither forge a line nor drive the
// terminal.
std::string printable(std::string_view text);

}  // namespace spectrail::dataset
