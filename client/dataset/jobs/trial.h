#pragma once

#include "client/dataset/inputs/listing.h"
#include "client/dataset/jobs/service.h"

namespace spectrail::dataset {

// Finds a mistake in a job's command, without writing anything. Throws unless each of its paths
// leads to some input that exists, and some input can be analysed. What can be read only once is
// trusted.
void try_out(const Listing& listing, const v1::AnalyzeConfig& config, Connection& connection);

}  // namespace spectrail::dataset
