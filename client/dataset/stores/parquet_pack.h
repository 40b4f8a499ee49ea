// Parquet cannot be appended to, so its rows gather in a staging file, where a crash leaves them
// whole.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "client/dataset/stores/journal.h"
#include "kernels/ops/spool.h"

namespace spectrail::dataset {

// The columns' types, which only ever widen from one pack to the next. The first are "".
std::string label_types_with(const std::string& earlier, const std::vector<Record>& records);

// Puts the file on the disk, and gives its size.
int64_t convert_staging_file(const std::filesystem::path& staging_file,
                             const std::vector<Record>& records, const std::string& label_types,
                             const std::filesystem::path& target);

// The way back, for these of its records. Throws Error if they are not as they were.
void restore_staging_file(const std::shared_ptr<const Spool>& pack,
                          const std::vector<Record>& records,
                          const std::filesystem::path& staging_file);

}  // namespace spectrail::dataset
