#pragma once

#include "client/dataset/stores/journal.pb.h"

namespace spectrail::dataset {

// Whether a job could have written it. A checksum proves only that nothing was torn, and an output
// folder may come from anywhere. If true, its paths stay in that folder and its sizes agree.
bool is_plausible(const journal::Entry& entry);

}  // namespace spectrail::dataset
