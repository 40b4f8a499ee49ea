#pragma once

#include <memory>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "client/dataset/jobs/service.h"

namespace spectrail::cli {

// Calls go to a pool of these servers. Throws Error if none answers in time.
std::unique_ptr<dataset::Connection> connect_remotely(const std::vector<std::string>& names,
                                                      const ClientOptions& options);

}  // namespace spectrail::cli
