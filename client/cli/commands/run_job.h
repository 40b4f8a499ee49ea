#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "client/cli/connection/connect.h"
#include "client/dataset/jobs/each_file.h"

namespace spectrail::cli {

// Begins the job once there is a connection. Prints the progress, each warning and failure, and a
// summary, and returns the exit status.
int run_job(const dataset::Listing& listing, const ConnectionFlags& flags,
            std::optional<int> files_at_once,
            const std::function<std::unique_ptr<dataset::FileJob>(dataset::Connection&)>& begin);

// For a command with one input. Reports a failure under its name, and returns the exit status.
int run_on_file(const std::filesystem::path& input, const ConnectionFlags& flags,
                const dataset::Connection::Work& work);

}  // namespace spectrail::cli
