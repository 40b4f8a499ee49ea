#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "client/dataset/files/http.h"

namespace spectrail::dataset {

inline constexpr std::string_view kStandardInput = "-";

// What tells that a file has changed.
struct Stamp {
  int64_t size_bytes = 0;
  int64_t modified_ns = 0;  // for a URL, a hash of its version
};

// Nothing unless it is a regular file here.
std::optional<Stamp> stamp_of(const std::string& path);
Stamp stamp_of(const RemoteStatus& status);

// The same, but it asks a URL's server. Throws as Http does.
std::optional<Stamp> fetch_stamp(const std::string& path);

// For a path from an earlier run. A URL cannot be asked without its secrets, so it counts as there.
bool is_still_there(const std::string& path);

}  // namespace spectrail::dataset
