#pragma once

#include "client/dataset/stores/store.h"

namespace spectrail::dataset {

// Reads back every feature that is no model, and writes each column's mean and variance over all
// frames. The shard that finishes last also joins those of all shards. Throws.
void write_statistics(const OutputFolder& folder, const Store& store);

// For when the results change.
void remove_statistics(const Layout& layout, Destination& destination);

}  // namespace spectrail::dataset
