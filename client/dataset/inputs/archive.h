#pragma once

#include "client/dataset/inputs/listing.h"

namespace spectrail::dataset {

// A zip, or a tar that is plain or compressed.
bool named_like_archive(const std::filesystem::path& path);

// Hands over each member that is named like audio, with a name below the archive's.
void list_archive(Input archive, const Listing& listing, const Listener& listener);

}  // namespace spectrail::dataset
