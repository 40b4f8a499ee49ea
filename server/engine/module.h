// Heavy parts that are loaded only when they are needed.
#pragma once

#include <filesystem>
#include <string_view>

namespace spectrail::engine {

// Gives what the module's function `entry` returns for this release's version, which is null in a
// module of another. Throws Error, which calls it `title`. The module is never unloaded.
const void* load_module(const std::filesystem::path& path, const char* entry,
                        std::string_view title);

}  // namespace spectrail::engine
