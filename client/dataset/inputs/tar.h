#pragma once

#include "client/dataset/inputs/listing.h"

namespace spectrail::dataset {

// Plain or compressed.
bool named_like_tar(const std::filesystem::path& path);

// Hands over each member that is named like audio, with a name below the tar's.
void list_tar(const Input& tar, const Listener& listener);

}  // namespace spectrail::dataset
