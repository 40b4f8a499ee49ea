#pragma once

#include <filesystem>
#include <string>

namespace spectrail::dataset {

// In lower case, with the dot.
std::string extension_of(const std::filesystem::path& path);
bool named_like_audio(const std::filesystem::path& path);

// A path that stays below the folder that it is joined to: without a root, "." or "..".
std::string confined(const std::filesystem::path& path);

// Whether `path` is `folder` or lies below it, through links. Neither has to exist.
bool lies_in(const std::filesystem::path& path, const std::filesystem::path& folder);

}  // namespace spectrail::dataset
