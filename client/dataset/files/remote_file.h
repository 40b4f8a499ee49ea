#pragma once

#include <memory>
#include <string>

#include "client/dataset/files/http.h"

namespace spectrail::dataset {

// Loads the module. Throws Error.
const Http& http();

// These throw as Http does.
RemoteStatus remote_status(const std::string& url);

// It fetches `first_bytes` at once, and the rest in ranges as they are read. Thread-safe.
std::shared_ptr<const Spool> open_remote(const std::string& url,
                                         int64_t first_bytes = int64_t{8} << 20);

}  // namespace spectrail::dataset
