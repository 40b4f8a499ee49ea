#pragma once

#include <filesystem>
#include <string_view>

namespace spectrail::dataset {

// Where the modules for Parquet and for URLs lie. A host calls it before its jobs.
void set_module_folder(const std::filesystem::path& folder);

// As engine::load_module(), for libspectrail_TITLE.so.
const void* load_module(std::string_view title);

}  // namespace spectrail::dataset
