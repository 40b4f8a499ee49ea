#pragma once

#include "client/cli/dataset/journal.pb.h"

namespace spectrail::cli {

// Whether a job could have written it. A checksum proves only that nothing was torn, and an output
// folder may come from anywhere. If true, its paths stay in that folder and its sizes agree.
bool is_plausible(const journal::Entry& entry);

}  // namespace spectrail::cli
