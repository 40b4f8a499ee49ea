// File names and other text from users, which are bytes in no certain encoding.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace spectrail::cli {

// In lower case, with the dot.
std::string extension_of(const std::filesystem::path& path);
bool named_like_audio(const std::filesystem::path& path);

// A path that stays below the folder that it is joined to: without a root, "." or "..".
std::string confined(const std::filesystem::path& path);

// Whether `path` is `folder` or lies below it, through links. Neither has to exist.
bool lies_in(const std::filesystem::path& path, const std::filesystem::path& folder);

std::string lower_case(std::string_view text);
// Of ASCII blanks, and of the invisible ones that come with pasted text.
std::string_view trimmed(std::string_view text);
bool is_utf8(std::string_view text);
// The text with its accents joined to their letters, and apart as macOS has them, where that
// differs.
std::vector<std::string> unicode_forms(const std::string& text);

}  // namespace spectrail::cli
