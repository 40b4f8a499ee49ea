// The statistics.npz of a job. These throw Error.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "client/dataset/files/npz.h"
#include "spectrail/v1/front_end.pb.h"

namespace spectrail::dataset {

std::vector<std::string> features_in(const NpzReader& file);

std::vector<v1::Statistics> read_statistics(const std::filesystem::path& path);

}  // namespace spectrail::dataset
